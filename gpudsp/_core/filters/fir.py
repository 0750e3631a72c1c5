"""The operations of `FIR`."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import axis_length, batch_shape
from ..axes.padding import Span, padded_span
from ..axes.periodic import folded
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, Sizes, View
from ..engine.operation import OnRows, Operation, SplitAxis, batch_splits, evaluate
from ..engine.program import Builder, Runner
from ..maths.precision import precision_of
from .bank import FilterBank
from .bank_plan import Filter, Store
from .convolve_1d import bind_convolve, method_choice
from .convolve_nd import Kept, mirrored, operand_gradient
from .plan import Extent, kept_range
from .splitting import convolution_splits

_SHORTEST_IN_A_BANK = 16  # Shorter filters may be quicker by their defining sum.


@dataclass(frozen=True)
class Fir(OnRows):
    """Signals (..., samples) through fixed filters (..., taps), whose batch axes broadcast with theirs."""

    taps: FrozenArray
    mode: str  # It is one of the modes of `kept_range`.
    method: str
    block_size: int | None
    sample_dtype: DType
    result_dtype: DType
    pad_mode: str = "constant"

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        length = shape[-1] if self.mode == "settled" else axis_length(shape)
        batch = shape[:-1] if len(self.taps.shape) == 1 else batch_shape(shape, self.taps.shape)
        return ArraySpec(
            (*batch, kept_range(self.mode, length, self.taps.shape[-1]).length), self.result_dtype
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, taps = len(shape) - 1, self.taps.shape[-1]
        shift = max(0, len(self.taps.shape) - len(shape))
        filters = (1,) * len(shape) + self.taps.shape
        # An axis that has filters of its own stays whole.
        shared = [axis for axis in range(time) if filters[axis - len(shape)] == 1]
        kept = kept_range(self.mode, shape[-1], taps)
        in_time = convolution_splits(
            Extent(taps, kept.start, self.pad_mode), shape[-1], kept.length, time, time + shift
        )
        return batch_splits(shape, shared, shift) + in_time

    def on_pieces(self) -> "Fir":
        return dataclasses.replace(self, mode="full")

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        return (
            method_choice(self.taps.shape, self.result_dtype, sizes) if self.pad_mode == "constant" else None
        )

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        first = kept_range(self.mode, x.shape[-1], self.taps.shape[-1]).start
        if not self._bind_bank(builder, x, out, first):
            bind_convolve(builder, x, self.taps, out, first, self.method, self.block_size, self.pad_mode)

    def _bind_bank(self, builder: Builder, x: View, out: View, first: int) -> bool:
        """Transform each block once for all of several complex filters, or return False."""
        is_bank = len(self.taps.shape) == 2 and self.taps.shape[0] > 1 and x.shape[-2:-1] in ((), (1,))
        is_plain = (self.method, self.block_size, self.pad_mode) == ("auto", None, "constant")
        if not (
            is_bank
            and is_plain
            and out.dtype.kind == "c"
            and out.is_contiguous
            and self.taps.shape[1] >= _SHORTEST_IN_A_BANK
        ):
            return False
        filters = tuple(Filter(frozen(taps), first) for taps in self.taps.values())
        bank = FilterBank(filters, Store(), precision_of(out.dtype), x.dtype)
        return bank.bind_fused(builder, x.without_axis(x.ndim - 2) if x.ndim > 1 else x, out)

    def adjoint(self, shape: Shape) -> Operation:
        count = self.taps.shape[-1]
        taps = frozen(mirrored(self.taps.values(), [len(self.taps.shape) - 1]))
        correlation = Fir(taps, "settled", self.method, self.block_size, self.result_dtype, self.result_dtype)
        first, margin = kept_range(self.mode, shape[-1], count).start, _margin(count, self.pad_mode)
        in_full = Span(-first - margin, shape[-1] + count - 1 - first + margin)
        return Composite(_correlate, (correlation, in_full, margin, self.pad_mode), (self.result_dtype,))

    def with_batch_axis(self) -> Operation | None:
        return self if len(self.taps.shape) == 1 else None


def _margin(taps: int, pad_mode: str) -> int:
    """Return how far beyond each end a filter may meet samples."""
    return 0 if pad_mode == "constant" else taps - 1


def _correlate(
    runner: Runner, gradient: Array, correlation: Fir, in_full: Span, margin: int, pad_mode: str
) -> Array:
    extended = evaluate(runner, correlation, padded_span(runner.xp, gradient, in_full, gradient.dtype))
    return folded(runner, extended, margin, extended.shape[-1] - 2 * margin, pad_mode) if margin else extended


@dataclass(frozen=True)
class LearnedFir(Operation):
    """Filters signals as `Fir` does, with the filters as the second source."""

    mode: str
    method: str
    dtypes: tuple[DType, DType]
    result_dtype: DType
    pad_mode: str = "constant"

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        (taps,) = others
        batch = shape[:-1] if len(taps) == 1 else batch_shape(shape, taps)
        return ArraySpec((*batch, kept_range(self.mode, shape[-1], taps[-1]).length), self.result_dtype)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        (taps,) = others
        first = kept_range(self.mode, x.shape[-1], taps.shape[-1]).start
        bind_convolve(builder, x, taps, out, first, self.method, pad_mode=self.pad_mode)

    @property
    def is_linear(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        length, count = shapes[0][-1], shapes[1][-1]
        margin = _margin(count, self.pad_mode)
        start = kept_range(self.mode, length, count).start + margin
        dtypes = self.result_dtype, precision_of(self.result_dtype).like(self.dtypes[1 - index])
        extended = Span(-margin, length + margin, self.pad_mode, margin)
        return Composite(_of_taps if index else _of_signals, (start, extended, count), dtypes)


def _of_operand(runner: Runner, gradient: Array, other: Array, start: int, length: int) -> Array:
    aligned = other[(None,) * (gradient.ndim - other.ndim)]
    return operand_gradient(runner, gradient, aligned, Kept((gradient.ndim - 1,), (start,), (length,)))


def _of_signals(
    runner: Runner, gradient: Array, taps: Array, start: int, extended: Span, count: int
) -> Array:
    of_all, margin = (
        _of_operand(runner, gradient, taps, start, extended.stop - extended.start),
        -extended.start,
    )
    return folded(runner, of_all, margin, extended.stop - margin, extended.mode) if margin else of_all


def _of_taps(runner: Runner, gradient: Array, x: Array, start: int, extended: Span, count: int) -> Array:
    return _of_operand(runner, gradient, padded_span(runner.xp, x, extended, x.dtype), start, count)
