"""Where a convolution reads and writes, and the filters that it takes."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import DType
from ..axes.items import BATCH_AXIS, packed_items
from ..axes.line import LINE, packed_line
from ..engine.layout import Batch, Sizes, View
from ..engine.program import Builder
from ..maths.factors import ceil_div
from ..maths.precision import Precision
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table, unpack_twiddles
from ..targets.structs import INT64, Struct

MODES = ("full", "same", "valid")

EXTENT = Struct(
    "Extent", line=LINE, taps=INT64, first=INT64, outputs=INT64, target_stride=INT64, skips_zeros=INT64
)
FILTERING = Struct("Filtering", outer=BATCH_AXIS, inner=BATCH_AXIS, y=EXTENT, x=EXTENT)
BLOCKS = Struct("Blocks", step=INT64, count=INT64, bin_stride=INT64)
_set_sizes = FILTERING.setter(
    "inner.count", "inner.source_stride", "inner.target_stride", "x.line.length", "x.outputs"
)
_set_rows = FILTERING.setter("y.line.length", "y.line.stride", "y.outputs", "y.target_stride")

Taps = FrozenArray | View  # They are known when the program is bound, or are an array that it is given.


class KeptRange(NamedTuple):
    """Unlike a range, it takes the symbolic sizes of PyTorch's compiler."""

    start: int
    length: int


def kept_range(mode: str, length: int, taps: int) -> KeptRange:
    """Return the indices of the full convolution that `mode` keeps, as in SciPy.

    Besides `MODES`, "settled" has the outputs for which every tap meets a sample. There may be none.
    """
    if mode == "full":
        return KeptRange(0, length + taps - 1)
    if mode == "same":
        return KeptRange((taps - 1) // 2, length)
    if mode == "valid":
        return KeptRange(min(length, taps) - 1, max(length, taps) - min(length, taps) + 1)
    return KeptRange(taps - 1, max(0, length - taps + 1))


class Extent(NamedTuple):
    """A convolution along one axis, whose output i is the sum over j < taps of h[j] x[first + i - j]."""

    taps: int
    first: int
    pad_mode: str = "constant"
    least_pad: int = 0
    is_local: bool = False  # An outlier changes only the outputs that depend on it, whatever the method.
    skips_zeros: bool = False  # No output depends on a sample through a tap of zero.

    def origin(self, output: int) -> int:
        """Return the earliest sample that an output needs."""
        return self.first + output - (self.taps - 1)

    def pad(self, length: int, outputs: int) -> int:
        """Return how far the border must reach."""
        return max(self.least_pad, -self.origin(0), self.first + outputs - length)

    def packed(self, source: View, target: View, axis: int) -> bytes:
        length, outputs = source.shape[axis], target.shape[axis]
        pad = 0 if self.pad_mode == "constant" else self.pad(length, outputs)
        return EXTENT.pack(
            line=packed_line(length, source.strides[axis], self.pad_mode, pad),
            taps=self.taps,
            first=self.first,
            outputs=outputs,
            target_stride=target.strides[axis],
            skips_zeros=self.skips_zeros,
        )


POINTWISE = Extent(1, 0)
Extents = tuple[Extent, ...]  # They are (z, y, x) for volumes, (y, x) for images, and (x,) for signals.

_ONE_ROW = EXTENT.pack(
    line=packed_line(1, 0, "constant", 0), taps=1, first=0, outputs=1, target_stride=0, skips_zeros=0
)


def packed_filtering(batch: Batch, extents: Extents, source: View, target: View) -> bytes:
    outer, inner = packed_items(batch)
    return FILTERING.pack(
        outer=outer,
        inner=inner,
        y=extents[0].packed(source, target, -2) if len(extents) == 2 else _ONE_ROW,
        x=extents[-1].packed(source, target, -1),
    )


def resize_filtering(packed: bytes, sizes: Sizes) -> bytes:
    """Change the sizes in a job that has one filter, contiguous results, and a border that stays as it is."""
    items, stride, length, outputs, height, output_height = sizes
    packed = _set_sizes(packed, items, stride, outputs * output_height, length, outputs)
    return _set_rows(packed, height, length, output_height, outputs)


def partition_spectra(taps: FrozenArray, n: int, partition: int, two_sided: bool) -> Table:
    """Return the `n`-point DFT of each `partition` taps, in double, as (..., partitions, bins)."""
    values = taps.values().astype(np.result_type(taps.dtype, float))
    parts = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -taps.shape[-1] % partition)])
    return (np.fft.fft if two_sided else np.fft.rfft)(parts.reshape(*taps.shape[:-1], -1, partition), n)


def merged_spectra(taps: FrozenArray, n: int) -> Table:
    """Return a table (..., 1, n), for real blocks of even `n` whose samples are packed in pairs.

    Unpacking a block's transform Z, multiplying it by the filter's, and packing it for the way back are all
    linear. Together they make point k out of conj(Z[k]) and Z[-k], by the table's entries 2k and 2k + 1.
    """
    spectra = partition_spectra(taps, n, taps.shape[-1], two_sided=False) * (2 / n)
    low, high = spectra[..., :-1].conj(), spectra[..., :0:-1]
    share = unpack_twiddles(n)[:-1]
    rest = 1 - share
    of_point = rest * share.conj() * low + share * rest.conj() * high
    of_mirror = abs(rest) ** 2 * low + abs(share) ** 2 * high
    return np.stack([of_point, of_mirror], axis=-1).reshape(*spectra.shape[:-1], n)


def separated(taps: FrozenArray, precision: Precision) -> FrozenArray | None:
    """Return a column and then a row whose product is the real kernel, to within rounding, or else None."""
    kernel = taps.values().astype(float)
    if not np.isfinite(kernel).all() or not kernel.any():
        return None
    # Dividing by an element, unlike an SVD, keeps the factors of a kernel such as Sobel's exact.
    y, x = np.unravel_index(abs(kernel).argmax(), kernel.shape)
    column, row = kernel[:, x], kernel[y] / kernel[y, x]
    is_product = np.allclose(np.outer(column, row), kernel, rtol=2 * np.finfo(precision.real).eps, atol=0)
    return frozen(np.concatenate([column, row])[None]) if is_product else None


class FilterKernel(Protocol):
    def __call__(
        self, builder: Builder, batch: Batch, sources: View, filters: View, results: View, /
    ) -> None:
        """Add the launches that filter signals or images, along up to two batch axes.

        The `filters` of a `BlockFilter` are spectra. Those of a `PlaneFilter` are taps, each set contiguous.
        """


class BlockFilter(NamedTuple):
    """Circular convolutions of `n` samples, `step` apart, less their first ``extent.taps - 1`` results."""

    n: int
    step: int
    extent: Extent
    precision: Precision
    sample_dtype: DType
    across_columns: bool = False  # Neighbouring signals are neighbours in memory.
    is_merged: bool = False  # The filters are `merged_spectra`.

    @property
    def kernel_type(self) -> type[FilterKernel]:
        return FilterKernel

    @property
    def is_complex(self) -> bool:
        return self.sample_dtype.kind == "c"

    @property
    def kind(self) -> Kind:
        return Kind.COMPLEX if self.is_complex else Kind.REAL_TO_HALF

    def blocks(self, outputs: int) -> int:
        return ceil_div(outputs, self.step)

    def packed_blocks(self, spectra: View, outputs: int) -> bytes:
        return BLOCKS.pack(step=self.step, count=self.blocks(outputs), bin_stride=spectra.strides[-1])


class Blend(IntEnum):
    """How a convolution's result meets an operand, as in kernels/common/filters/blend.h."""

    NONE = 0
    QUOTIENT = 1  # The operand is divided by it.
    PRODUCT = 2


class PlaneFilter(NamedTuple):
    """A convolution of real images or signals. Its kernel computes the defining sum."""

    extents: Extents
    precision: Precision
    sample_dtype: DType
    is_separable: bool = False  # The filter is `separated`.
    blend: Blend = Blend.NONE  # Only a `TileFilter` takes one.

    @property
    def kernel_type(self) -> type[FilterKernel]:
        return FilterKernel

    @property
    def looks_for_outliers(self) -> bool:
        """Integers hold no NaN, and no fill value that a transform could not bear."""
        return self.extents[-1].is_local and self.sample_dtype.kind == "f"


class TileKernel(NamedTuple):
    """``bind(builder, batch, images, taps, operands, results)`` adds the launches, for two batch axes.

    The taps are frozen, or on a GPU they are views of the taps and of their DFT at the size of the `tile`.
    Only a blend has operands. They are laid out like the results, whose rows are then contiguous.
    """

    tile: tuple[int, int]
    bind: Callable[[Builder, Batch, View, FrozenArray | tuple[View, View], View | None, View], None]


class TileFilter(NamedTuple):
    """A convolution by overlap-save, with one filter, for so many rows and columns of `outputs`."""

    filter: PlaneFilter
    outputs: tuple[int, int]

    @property
    def kernel_type(self) -> type[TileKernel]:
        return TileKernel


class SurveyKernel(Protocol):
    def __call__(self, builder: Builder, x: View, surveys: View, /) -> None:
        """Add the launch that gives each item of one batch axis its `Survey` of outliers.h."""


class Survey(NamedTuple):
    """A search for outliers in the sources of a convolution."""

    filter: PlaneFilter

    @property
    def kernel_type(self) -> type[SurveyKernel]:
        return SurveyKernel


class RepairKernel(Protocol):
    def __call__(self, builder: Builder, x: View, taps: View, out: View, /) -> None:
        """Add the launches that do all of `outliers.bind_repair`, for items along one batch axis."""


class Repair(NamedTuple):
    """A survey, and then the defining sum for each item that holds an outlier."""

    filter: PlaneFilter
    keeps_sign: bool

    @property
    def kernel_type(self) -> type[RepairKernel]:
        return RepairKernel
