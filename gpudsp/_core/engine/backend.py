"""The contract of a backend: its memory, and a fused kernel for each primitive it can fuse."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Self

import numpy as np

from ..arguments import PHYSICAL_MEMORY
from ..arrays.kinds import Array, DType, Shape
from ..cache import cached
from ..dct.makhoul import Step
from ..dct.signed_permutation import Picker
from ..estimates.plan import Welch
from ..features.plan import Cosines
from ..fft.plan import Transform
from ..fft.radix2_plan import Radix2Stage
from ..filters.costs import Costs
from ..filters.plan import BlockFilter, PlaneFilter
from ..frames.backward_plan import Backward, Distance
from ..frames.plan import Stft
from ..iir.plan import Cascade
from ..loss.plan import Loss
from ..maths.precision import Precision
from ..resample.channelizer_plan import Channelizer
from ..resample.plan import Polyphase
from ..synthesis.plan import Istft
from .alignment import HUGE_PAGE, aligned_empty
from .layout import View
from .program import Builder

# A kernel that is compiled and has its tables. Called as ``kernel(builder, batch, *views)``, with the target
# last and no view empty, it works out the grid and adds its launches.
Kernel = Callable[..., None]


MOST_LANES = 16  # no backend tells apart more rows or frames than this when it chooses a kernel


class TileKernel(NamedTuple):
    """``bind(builder, batch, images, taps, results)`` takes frozen taps, or views of taps and their DFT."""

    tile: tuple[int, int]
    bind: Kernel


class BackendUnavailable(RuntimeError):
    """A backend cannot run here. The message gives the cause and the cure."""

    def __init__(self, backend: str, cause: str, cure: str, surprising: bool = False) -> None:
        super().__init__(backend, cause, cure, surprising)
        self.backend, self.cause, self.cure = backend, cause, cure
        self.surprising = surprising  # the user has reason to expect it to work, so `auto` warns

    def __str__(self) -> str:
        return f"The {self.backend} backend is unavailable: {self.cause}. To use it, {self.cure}."


class Backend(ABC):
    """A kernel method returns None for a case that it does not fuse, which the operation then composes."""

    name: str
    xp: Any  # the array module: NumPy, CuPy or its stand-in
    chunk_bytes: int  # how much an unfused form works on at a time
    costs: Costs

    @abstractmethod
    def describe(self) -> str:
        """What it runs on, in a few words."""

    def on_current_device(self) -> Self:
        """The backend to bind programs with. Each device has its own kernels and tables."""
        return self

    @abstractmethod
    def allocator(self, shape: Shape, dtype: DType) -> Callable[[], Array]:
        """Makes a new contiguous array at each call."""

    @abstractmethod
    def table(self, build: Callable[..., Array], dtype: DType, *arguments: Hashable) -> Array:
        """``build(*arguments)`` in this backend's memory, cached."""

    def chunk_threads(self) -> int:
        """How many chunks of an unfused form may run at once. Kernels see to their own threads."""
        return 1

    @abstractmethod
    def bind_transform(self, builder: Builder, x: View, out: View, plan: Transform) -> bool:
        """Add a transform's launches, or return False. Its kernels depend on the layout too.

        It must take every complex transform of a smooth length between two contiguous arrays.
        """

    def bind_weighed(self, builder: Builder, x: View, weights: View | None, out: View) -> bool:
        """Add a launch that cuts or pads rows, times any complex `weights`, or return False."""
        return False

    def bind_makhoul_step(self, builder: Builder, x: View, out: View, plan: Transform, step: Step) -> bool:
        """Add a launch for a step of a composed DCT, along the last axis, or return False."""
        return False

    def bind_picked(self, builder: Builder, x: View, out: View, plan: Transform, make: Picker) -> bool:
        """The same for the picks of an odd DCT-IV."""
        return False

    def prefers_complex_rows(self, plan: Transform, rows: int) -> bool:
        """Whether so many Hermitian rows are transformed faster as whole complex ones."""
        return False

    def filters_by_cosines(self, shape: Shape, precision: Precision) -> bool:
        """Whether four passes of DCTs over an image of this shape beat three over its reflected period."""
        return False

    def stft_kernel(self, plan: Stft) -> Kernel | None:
        """From signals and their `Extras` to contiguous values (frames, bins or bands).

        It takes one batch axis. Any lengths are contiguous.
        """
        return None

    def channelizer_kernel(self, plan: Channelizer) -> Kernel | None:
        """From signals to contiguous (frames, channels), along one batch axis."""
        return None

    def floored_stft_kernel(self, plan: Stft, depth: float) -> Kernel | None:
        """As `stft_kernel`, for a plan with bands, which are at most `depth` under their signal's loudest."""
        return None

    def cepstrum_kernel(self, plan: Cosines) -> Kernel | None:
        """From contiguous decibels (signals, frames, bands) to (signals, coefficients, frames)."""
        return None

    def welch_kernel(self, plan: Welch, signals: int, frames: int) -> Kernel | None:
        """From two arrays of signals to contiguous means, along one batch axis."""
        return None

    def distances_kernel(self, frames: Stft, distance: Distance) -> Kernel | None:
        """From two arrays (signals, samples), laid out alike, and `Extras` to contiguous sums."""
        return None

    def bind_loss(self, builder: Builder, sums: View, gradient: View | None, out: View, plan: Loss) -> bool:
        """Add a launch for the loss, or with its `gradient` for that of the sums. A GPU must have one."""
        return False

    def backward_kernel(self, plan: Backward) -> Kernel | None:
        """The STFT's backward kernel: ``kernel(builder, gradient, signals, others, extras, out)``.

        The gradient has the shape (signals, frames, values). The others are laid out like the signals, and
        are read only for a distance. For spectra the signals are not read either.
        """
        return None

    def istft_kernel(self, plan: Istft, contiguous_bins: bool) -> Kernel | None:
        """From spectra (frames, bins) to contiguous signals, along one batch axis.

        It then takes their start, and the window if that is a source.
        """
        return None

    def bind_window_gains(self, builder: Builder, window: View, gains: View, plan: Istft) -> bool:
        """Add a launch that makes `Istft.gains` from the plan's `source_window`, or return False."""
        return False

    def longest_fused_block(self, precision: Precision, is_complex: bool) -> int:
        """The largest power of two for which there is a `block_filter_kernel`."""
        return 0

    def block_filter_kernel(self, plan: BlockFilter) -> Kernel | None:
        """From signals and their filters' spectra to results, along up to two batch axes."""
        return None

    def direct_filter_kernel(self, plan: PlaneFilter) -> Kernel | None:
        """From images or signals, and filters that are each contiguous, along up to two batch axes."""
        return None

    def tile_filter_kernel(self, plan: PlaneFilter, outputs: tuple[int, int]) -> TileKernel | None:
        """From images and one filter to results, along up to two batch axes."""
        return None

    def bind_survey(self, builder: Builder, x: View, surveys: View, plan: PlaneFilter) -> bool:
        """Add a launch that gives each item of one batch axis its `Survey` of outliers.h, or return False."""
        return False

    def bind_repair(
        self, builder: Builder, x: View, taps: View, out: View, plan: PlaneFilter, keeps_sign: bool
    ) -> bool:
        """Add launches that do all of `outliers.bind_repair`, or return False. A GPU must have them."""
        return False

    def polyphase_kernel(self, plan: Polyphase) -> Kernel | None:
        """From real signals to results, along up to two batch axes. The first output's tick is last."""
        return None

    def recursion_kernel(self, cascade: Cascade) -> Kernel | None:
        """From signals and their states to results, along up to two batch axes. It replaces the states.

        They may be None, for rest, if the cascade `is_held`.
        """
        return None

    def radix2_kernel(self, stage: Radix2Stage) -> Kernel | None:
        """From contiguous rows to others. It takes no batch."""
        return None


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
