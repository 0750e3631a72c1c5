"""Stands in for ``cupy.cuda.Device``."""

from collections import Counter
from typing import Self

from ...devices import current_model
from .runtime import current, setDevice
from .stream import synchronize_all

__all__ = ["Device"]

taken_bytes: Counter[int] = Counter()  # This is what each device's driver has handed out, to the pool too.


def free_bytes() -> int:
    return current_model().memory_bytes - taken_bytes[current.device]


class Device:
    def __init__(self, device: int | None = None) -> None:
        self.id = current.device if device is None else device
        self._before: list[int] = []

    def __enter__(self) -> Self:
        self._before.append(current.device)
        setDevice(self.id)
        return self

    def __exit__(self, *error: object) -> None:
        setDevice(self._before.pop())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Device) and other.id == self.id

    @property
    def attributes(self) -> dict[str, int]:
        return current_model().attributes

    @property
    def compute_capability(self) -> str:
        return str(current_model().architecture)

    @property
    def mem_info(self) -> tuple[int, int]:
        """Free and total bytes. To the driver, the pool's free blocks are in use."""
        total = current_model().memory_bytes
        return total - taken_bytes[self.id], total

    def synchronize(self) -> None:
        synchronize_all()
