"""The contract of a backend: it has memory, and it finds the fused kernel for a plan."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from ..arguments import PHYSICAL_MEMORY
from ..arrays.kinds import Array, DType, Shape
from ..cache import cached
from .alignment import HUGE_PAGE, aligned_empty
from .kernel_table import Target, kernel_maker

KernelT = TypeVar("KernelT", covariant=True)

MOST_LANES = 16  # No backend tells apart more rows or frames than this when it chooses a kernel.


class Plan(Protocol[KernelT]):
    """An immutable description of some work, whose type has a row in `kernel_table.py`."""

    @property
    def kernel_type(self) -> type[KernelT]:
        """The type that `Backend.kernel` returns for it, a protocol which names the kernel's arguments."""


class BackendUnavailable(RuntimeError):
    """A backend cannot run here. The message gives the cause and the cure."""

    def __init__(self, backend: str, cause: str, cure: str, surprising: bool = False) -> None:
        super().__init__(backend, cause, cure, surprising)
        self.backend, self.cause, self.cure = backend, cause, cure
        self.surprising = surprising  # The user has reason to expect it to work, so `auto` warns.

    def __str__(self) -> str:
        return f"The {self.backend} backend is unavailable: {self.cause}. To use it, {self.cure}."


class Backend(ABC):
    name: str
    target: Target
    xp: Any  # This is the array module: NumPy, CuPy or its stand-in.
    chunk_bytes: int  # An unfused step works on so much at a time.
    runtime: object = None  # The target's kernels are made with it.

    def kernel(self, plan: Plan[KernelT]) -> KernelT | None:
        """Return the plan's kernel, compiled and with its tables, or None if the operation must compose it.

        Calling a kernel adds its launches to a program. No view that it is given may be empty.
        """
        make = kernel_maker(type(plan).__name__, self.target)
        return None if make is None else make(self.runtime, plan)

    @abstractmethod
    def describe(self) -> str:
        """Say what it runs on, in a few words."""

    def on_current_device(self) -> Self:
        """Return the backend to bind programs with. Each device has its own kernels and tables."""
        return self

    @abstractmethod
    def allocator(self, shape: Shape, dtype: DType) -> Callable[[], Array]:
        """Makes a new contiguous array at each call."""

    @abstractmethod
    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        """``build(*arguments)`` in this backend's memory, cached."""

    def chunk_threads(self) -> int:
        """Return how many chunks of an unfused step may run at once. Kernels see to their own threads."""
        return 1


# From this size on glibc maps new memory for each array, and a part of a huge page is faulted in 4 kB at a
# time. A smaller array reuses the place of a freed one, unless it asks for more.
_ALWAYS_MAPPED = 32 << 20


class HostBackend(Backend):
    xp = np

    def allocator(self, shape: Shape, dtype: DType) -> Callable[[], Array]:
        nbytes = math.prod(shape) * dtype.itemsize
        if nbytes < _ALWAYS_MAPPED or dtype.hasobject:
            return functools.partial(np.empty, shape, dtype)
        # The kernel may promise more than there is, and kill the process when the pages are touched.
        if nbytes > PHYSICAL_MEMORY:
            raise MemoryError(
                f"an array of shape {shape} and dtype {dtype} needs {nbytes / 2**30:,.1f} GiB; this "
                f"machine has {PHYSICAL_MEMORY / 2**30:,.1f} GiB"
            )
        return functools.partial(aligned_empty, shape, dtype, HUGE_PAGE)

    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        return host_table(build, dtype, *arguments)


@cached
def host_table(build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
    table = np.ascontiguousarray(build(*arguments), dtype)
    table.flags.writeable = False
    return table
