"""The contract of a backend: its memory, and a fused kernel for each primitive it can fuse."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays.kinds import Array, to_host
from ..cache import cached
from ..plans.costs import Costs
from ..plans.filtering import BlockFilter, HostTaps, PlaneFilter
from ..plans.framing import Stft, Welch
from ..plans.precision import DType, Precision
from ..plans.radix2 import Radix2Stage
from ..plans.synthesis import Istft
from ..plans.transform import Layout, Transform
from .alignment import HUGE_PAGE, aligned_empty

# Called with its source arrays and then its target, all in the backend's memory and none empty.
Kernel = Callable[..., None]


class BackendUnavailable(RuntimeError):
    """A backend cannot run here. The message gives the cause and the cure."""

    def __init__(self, backend: str, cause: str, cure: str, surprising: bool = False) -> None:
        super().__init__(backend, cause, cure, surprising)
        self.backend, self.cause, self.cure = backend, cause, cure
        self.surprising = surprising  # the user has reason to expect it to work, so `auto` warns

    def __str__(self) -> str:
        return f"The {self.backend} backend is unavailable: {self.cause}. To use it, {self.cure}."


class Backend(ABC):
    """A kernel method returns None for a case that it does not fuse, which `compose` then builds."""

    name: str
    xp: Any  # the array module: NumPy, CuPy or its stand-in
    chunk_bytes: int  # how much a composed operation works on at a time
    costs: Costs

    @abstractmethod
    def describe(self) -> str:
        """What it runs on, in a few words."""

    @abstractmethod
    def adopt(self, data: Array, dtype: DType) -> Array:
        """`data` in this backend's memory, with strides of whole elements. Copies only if it must."""

    @abstractmethod
    def empty(self, shape: tuple[int, ...], dtype: DType) -> Array: ...

    def result(self, shape: tuple[int, ...], dtype: DType, frame_major: bool) -> Array:
        """Empty; with `frame_major`, a view of storage whose last two axes are the other way round."""
        return (
            self.empty((*shape[:-2], shape[-1], shape[-2]), dtype).swapaxes(-1, -2)
            if frame_major
            else self.empty(shape, dtype)
        )

    @abstractmethod
    def can_write(self, out: Array) -> bool:
        """Whether `out` is as good a target as a new array."""

    @abstractmethod
    def table(self, build: Callable[..., Any], dtype: DType, *arguments: Any) -> Array:
        """``build(*arguments)`` in this backend's memory, cached."""

    def chunk_threads(self) -> int:
        """How many chunks of a composed operation may run at once. Kernels see to their own threads."""
        return 1

    @abstractmethod
    def transform_kernel(self, plan: Transform, layout: Layout) -> Kernel | None:
        """Must exist for every complex transform of a smooth length between two contiguous arrays."""

    def stft_kernel(self, plan: Stft) -> Kernel | None:
        """From signals (signals, length) to contiguous values (signals, frames, bins or bands)."""
        return None

    def welch_kernel(self, plan: Welch, frames: int) -> Kernel | None:
        """From two arrays of signals (signals, length) to contiguous means (signals, bins)."""
        return None

    def istft_kernel(self, plan: Istft, contiguous_bins: bool) -> Kernel | None:
        """From the first position, and spectra (signals, frames, bins), to contiguous (signals, length)."""
        return None

    def longest_fused_block(self, precision: Precision, is_complex: bool) -> int:
        """The largest power of two for which there is a `block_filter_kernel`."""
        return 0

    def block_filter_kernel(self, plan: BlockFilter) -> Kernel | None:
        """From signals and their filters' spectra to results, each (outer, inner, samples or bins)."""
        return None

    def direct_filter_kernel(self, plan: PlaneFilter) -> Kernel | None:
        """From images and their filters, each of these contiguous, to results; all (outer, inner, y, x)."""
        return None

    def tile_filter_kernel(
        self, plan: PlaneFilter, taps: HostTaps, outputs: tuple[int, int]
    ) -> Kernel | None:
        """From images to results, both (outer, inner, y, x)."""
        return None

    def radix2_kernel(self, stage: Radix2Stage) -> Kernel | None:
        """From contiguous rows (rows, n) to others."""
        return None


# From this size on glibc maps new memory for each array, and a part of a huge page is faulted in 4 kB at a
# time. A smaller array reuses the place of a freed one, unless it asks for more.
_ALWAYS_MAPPED = 32 << 20
_PHYSICAL_MEMORY = (
    os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 2**62
)


class HostBackend(Backend):
    xp = np

    def adopt(self, data: Array, dtype: DType) -> Array:
        if type(data) is not np.ndarray:
            data = to_host(data)
        flags = data.flags
        if (
            data.dtype == dtype
            and flags.aligned
            and (flags.c_contiguous or math.gcd(*data.strides) % dtype.itemsize == 0)
        ):
            return data
        return data.astype(dtype, order="C")

    def empty(self, shape: tuple[int, ...], dtype: DType) -> Array:
        nbytes = math.prod(shape) * dtype.itemsize
        # The kernel may promise more than there is, and kill the process when the pages are touched.
        if nbytes > _PHYSICAL_MEMORY:
            raise MemoryError(
                f"an array of shape {shape} and dtype {dtype} needs {nbytes / 2**30:,.1f} GiB; this "
                f"machine has {_PHYSICAL_MEMORY / 2**30:,.1f} GiB"
            )
        return np.empty(shape, dtype) if nbytes < _ALWAYS_MAPPED else aligned_empty(shape, dtype, HUGE_PAGE)

    def can_write(self, out: Array) -> bool:
        return (
            isinstance(out, np.ndarray)
            and out.flags.c_contiguous
            and out.flags.aligned
            and out.dtype.isnative
        )

    def table(self, build: Callable[..., Any], dtype: DType, *arguments: Any) -> Array:
        return host_table(build, dtype, *arguments)


@cached
def host_table(build: Callable[..., Any], dtype: DType, *arguments: Any) -> Array:
    table = np.ascontiguousarray(build(*arguments), dtype)
    table.flags.writeable = False
    return table
