"""The GPUs that can be simulated, by their published limits."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

MAX_THREADS = 1024
MAX_BLOCK = (1024, 1024, 64)
MAX_GRID = (2**31 - 1, 65535, 65535)
REGISTERS = 65536  # An SM has so many, and a block may use them all.
DEFAULT_SHARED_BYTES = 48 << 10
MAX_PARAMETER_BYTES = 4096
# This is beyond any real address, so that a pointer tells which kind of device it is on.
FIRST_ADDRESS = 1 << 56


class Model(NamedTuple):
    name: str
    architecture: int
    multiprocessors: int
    threads_per_sm: int
    blocks_per_sm: int
    shared_per_sm: int
    memory_bytes: int

    @property
    def shared_reserved(self) -> int:
        return 1024 if self.architecture >= 80 else 0

    @property
    def shared_per_block(self) -> int:
        return self.shared_per_sm - self.shared_reserved

    @property
    def attributes(self) -> dict[str, int]:
        """The device's attributes, as CuPy spells them."""
        return {
            "MultiProcessorCount": self.multiprocessors,
            "MaxThreadsPerMultiProcessor": self.threads_per_sm,
            "MaxBlocksPerMultiprocessor": self.blocks_per_sm,
            "MaxRegistersPerMultiprocessor": REGISTERS,
            "MaxSharedMemoryPerMultiprocessor": self.shared_per_sm,
            "MaxSharedMemoryPerBlockOptin": self.shared_per_block,
            "ReservedSharedMemoryPerBlock": self.shared_reserved,
        }


MODELS = {
    "t4": Model("simulated T4", 75, 40, 1024, 16, 64 << 10, 16 << 30),
    "a100": Model("simulated A100", 80, 108, 2048, 32, 164 << 10, 40 << 30),
    "rtx4090": Model("simulated RTX 4090", 89, 128, 1536, 24, 100 << 10, 24 << 30),
    "h100": Model("simulated H100", 90, 132, 2048, 32, 228 << 10, 80 << 30),
}

_overrides: list[Model] = []


def default_model() -> Model:
    name = os.environ.get("GPUDSP_SIM_DEVICE") or "a100"
    if name.lower() not in MODELS:
        raise ValueError(f"GPUDSP_SIM_DEVICE must be one of {', '.join(MODELS)}, got {name!r}")
    return MODELS[name.lower()]


def current_model() -> Model:
    return _overrides[-1] if _overrides else default_model()


@contextmanager
def use_model(model: Model) -> Iterator[None]:
    """Simulate another device in every thread: one with little memory, say."""
    _overrides.append(model)
    try:
        yield
    finally:
        _overrides.pop()
