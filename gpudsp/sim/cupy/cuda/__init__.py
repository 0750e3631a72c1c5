"""Stands in for ``cupy.cuda``, with one device."""

from typing import Any, Self

from ...devices import current_model
from . import memory, runtime
from .stream import Event, Stream, get_current_stream, synchronize_all

__all__ = [
    "Device",
    "Event",
    "Stream",
    "alloc_pinned_memory",
    "get_current_stream",
    "get_elapsed_time",
    "memory",
    "runtime",
]


def alloc_pinned_memory(size: int) -> bytearray:
    return bytearray(size)


def get_elapsed_time(start_event: Event, end_event: Event) -> float:
    """The simulator has no clock, and must never seem to have one."""
    return float("nan")


class Device:
    def __init__(self, device: int | None = None) -> None:
        if device not in (None, 0):
            raise ValueError(f"the simulator has only device 0, got {device}")
        self.id = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        return None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Device)

    def __hash__(self) -> int:
        return self.id

    @property
    def attributes(self) -> dict[str, int]:
        return current_model().attributes

    @property
    def compute_capability(self) -> str:
        return str(current_model().architecture)

    @property
    def mem_info(self) -> tuple[int, int]:
        return memory.free_bytes(), current_model().memory_bytes

    def synchronize(self) -> None:
        synchronize_all()
