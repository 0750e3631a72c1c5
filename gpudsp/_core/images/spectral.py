"""The operation that multiplies each spatial frequency of an image by a gain."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import embedded
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View, inverse_order
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate
from ..engine.program import Builder, Runner
from ..filters.direct_filter import bind_separated
from ..filters.plan import Extent
from ..filters.target_costs import filters_by_cosines
from ..filters.whole import (
    Period,
    bind_cosine_filter,
    bind_half_cosine_filter,
    bind_whole_filter,
    reflected_columns,
)
from ..maths.factors import is_smooth
from ..maths.precision import precision_of
from ..maths.twiddles import Table
from .convolution import behind_one_more, folded_planes

Response = Callable[..., Table]  # It is a hashable function of each axis's frequencies, which broadcast.
# A separable kernel that reaches no further is faster than transforms of the whole image, and than a DCT of
# smooth sizes.
_WIDEST_REACH, _WIDEST_REACH_BESIDE_COSINES = 100, 32


@dataclass(frozen=True)
class SpectralFilter(Operation):
    """Extends each image to a period, and multiplies its spectrum by a response."""

    response: Response
    order: Shape  # This lists the image's axes, with the two or three that are filtered last.
    period: Period
    sample_dtype: DType
    result_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(shape, self.result_dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, self.order[: -len(self.period.shape)])

    @property
    def _is_even(self) -> bool:
        """Whether it multiplies the image's DCT by real gains, which makes it its own adjoint."""
        return self.period.pad_mode == "symmetric" and getattr(self.response, "is_even", False)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        x, out = x.transposed(self.order), out.transposed(self.order)
        size = x.shape[-len(self.period.shape) :]
        dtype, is_complex = precision_of(out.dtype).complex, out.dtype.kind == "c"
        by_cosines = self._is_even and filters_by_cosines(builder.backend, size, precision_of(dtype))
        has_quick_cosines = by_cosines and all(map(is_smooth, size))
        reach = _WIDEST_REACH_BESIDE_COSINES if has_quick_cosines else _WIDEST_REACH
        if kernel := _compact_kernel(self.response, self.period, dtype, reach):
            extents = tuple(Extent(taps, taps // 2, self.period.pad_mode) for taps in kernel.shape)
            if bind_separated(builder, x, kernel, out, extents):
                return
        if by_cosines:
            gains = builder.table(_cosine_gains, precision_of(dtype).real, self.response, size)
            bind_cosine_filter(builder, x, gains, out)
            return
        if self._is_even and not is_complex and _suits_half_cosines(builder, out, size):
            gains = builder.table(_half_cosine_gains, dtype, self.response, size)
            bind_half_cosine_filter(builder, x, gains, out)
            return
        gains = builder.table(_aligned_gains, dtype, self.response, self.period, size, is_complex)
        bind_whole_filter(builder, x, gains, out, self.period)

    def adjoint(self, shape: Shape) -> Operation:
        if self._is_even:
            return dataclasses.replace(self, sample_dtype=self.result_dtype)
        whole = SpectralFilter(
            _Conjugated(self.response),
            tuple(range(len(shape))),
            self.period._replace(pad_mode="wrap"),
            self.result_dtype,
            self.result_dtype,
        )
        return Composite(_filter_back, (whole, self.order, self.period), (self.result_dtype,))

    def with_batch_axis(self) -> Operation:
        return dataclasses.replace(self, order=behind_one_more(self.order))


@dataclass(frozen=True)
class _Conjugated:
    response: Response

    def __call__(self, *frequencies: Table) -> Table:
        return np.asarray(np.conj(self.response(*frequencies)))


def _filter_back(
    runner: Runner, gradient: Array, whole: SpectralFilter, order: Shape, period: Period
) -> Array:
    gradient = gradient.transpose(order)
    axes = len(period.shape)
    batch, size, margins = gradient.shape[:-axes], gradient.shape[-axes:], period.margins(gradient.shape)
    in_period = embedded(runner.xp, gradient, (*[0] * len(batch), *margins), (*batch, *period.shape))
    filtered = evaluate(runner, whole, in_period)
    return folded_planes(runner, filtered, margins, size, period.pad_mode).transpose(inverse_order(order))


def _compact_kernel(response: Response, period: Period, dtype: DType, reach: int) -> FrozenArray | None:
    """Return the kernel of a separable response, such as a Gaussian, if rounding loses all but a few taps."""
    if len(period.shape) == 3 or not getattr(response, "is_separable", False):
        return None
    # The taps themselves come from a transform in double precision, which adds a few roundings.
    factors, rounding = [], max(np.finfo(dtype).eps, 3 * np.finfo(float).eps)
    for size in period.shape:
        taps = np.fft.ifft(response(np.fft.fftfreq(size), np.zeros(1))).real[: size // 2]
        beyond = taps[::-1]
        is_lost = (np.cumsum(beyond**2) <= (2 * rounding) ** 2 * (taps @ taps)) & (
            abs(np.cumsum(beyond)) <= rounding / 2
        )
        kept = len(taps) - int(np.append(is_lost, False).argmin())
        if not 0 < kept <= min(reach, size // 4):
            return None
        factors.append(np.concatenate([taps[kept - 1 : 0 : -1], taps[:kept]]))
    return frozen(np.outer(*factors))


def frequency_grid(shape: Shape) -> tuple[Table, ...]:
    """Return each axis's cycles per pixel in FFT order, shaped so that they broadcast to a grid."""
    return np.ix_(*map(np.fft.fftfreq, shape))


def _cosine_gains(response: Response, shape: Shape) -> Table:
    frequencies = np.ix_(*(np.arange(size) / (2 * size) for size in shape))
    with np.errstate(divide="ignore", over="ignore"):
        return np.broadcast_to(response(*frequencies), shape)


def _suits_half_cosines(builder: Builder, out: View, size: Shape) -> bool:
    if builder.backend.target != "cuda" or not out.is_contiguous:
        return False
    is_quick = min(size) > 1 and all(map(is_smooth, size))
    return is_quick and builder.backend.kernel(reflected_columns(size, precision_of(out.dtype))) is not None


def _half_cosine_gains(response: Response, shape: Shape) -> Table:
    height, width = shape
    frequencies = np.ix_(np.fft.rfftfreq(2 * height), np.arange(width) / (2 * width))
    with np.errstate(divide="ignore", over="ignore"):
        return np.broadcast_to(response(*frequencies), (height + 1, width))


def _aligned_gains(response: Response, period: Period, shape: Shape, is_complex: bool) -> Table:
    with np.errstate(divide="ignore", over="ignore"):
        gains = np.broadcast_to(response(*frequency_grid(period.shape)), period.shape)
    if not is_complex:  # Take the part of the response that keeps a real image real.
        half = gains[..., : period.shape[-1] // 2 + 1]
        gains = (half + gains[np.ix_(*(-np.arange(size) for size in half.shape))].conj()) / 2
    return period.aligned(gains, shape)
