"""Convolution of two arrays over any of their axes, with zeros outside."""

import dataclasses
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from operator import imul
from typing import NamedTuple

from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import embedded
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, Sizes, View
from ..engine.operation import OnRows, Operation, SplitAxis, batch_splits, evaluate, other_axes
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..fft.transform import inverse_plan
from ..fftn.transforms import bind_chain
from ..maths.factors import next_product
from ..maths.precision import precision_of
from ..maths.transform_kinds import Kind
from .convolve_1d import bind_convolve, method_choice
from .convolve_2d import bind_planes
from .convolve_integers import bind_in_dtype
from .direct_filter import bind_direct
from .outliers import bind_repair
from .plan import Extent, kept_range
from .splitting import convolution_splits
from .target_costs import costs_of

_SMALL_FILTER = 1 << 14  # A filter of more taps is not worth cutting the signal into blocks or tiles for.
_LONGEST_LOCAL = 1024  # For more taps than this, SciPy takes transforms too.
_WHOLE_FROM = 4  # The whole signal is transformed, unless it is at least this many filters long.


@dataclass(frozen=True)
class Convolution(OnRows):
    """Convolves two sources with equally many axes. Along those that are not `summed` they broadcast."""

    summed: tuple[int, ...]
    mode: str
    # It is "auto", "direct" or "fft". Or it is "local", which is "auto" where SciPy would sum directly.
    method: str
    correlates: bool  # The second is reversed and conjugated.
    second_is_longer: bool  # The first is then the filter.
    dtypes: tuple[DType, DType]
    result_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtypes

    def _order(self, ndim: int) -> Shape | None:
        """With the summed axes last, unless they are already."""
        if not self.summed or self.summed[0] == ndim - len(self.summed):
            return None
        return (*other_axes(ndim, *self.summed), *self.summed)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        if self.mode != "same":
            (second,) = others
            sizes = list(map(max, shape, second))
            for axis in self.summed:
                sizes[axis] = kept_range(self.mode, shape[axis], second[axis]).length
            shape = tuple(sizes)
        return ArraySpec(shape, self.result_dtype, self._order(len(shape)))

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, (axis for axis, size in enumerate(others[0]) if size == 1))

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        (taps,), splits = others, self.splits(shape, *others)
        is_one_line = len(self.summed) == 1 and not self.second_is_longer
        if not is_one_line or any(size > own for size, own in zip(taps, shape, strict=True)):
            return splits
        (axis,), in_full = self.summed, dataclasses.replace(self, mode="full")
        kept = kept_range(self.mode, shape[axis], taps[axis])
        (split,) = convolution_splits(Extent(taps[axis], kept.start), shape[axis], kept.length, axis, axis)
        return [
            *splits,
            split._replace(with_halo=lambda *outputs: split.chunk(*outputs)._replace(operation=in_full)),
        ]

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        (taps,) = others
        if self.second_is_longer or self.summed != (len(taps) - 1,) or taps[-1] > _SMALL_FILTER:
            return None
        return method_choice(taps, self.result_dtype, sizes)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        (second,) = others
        firsts = tuple(
            [kept_range(self.mode, x.shape[axis], second.shape[axis]).start for axis in self.summed]
        )
        if self.correlates:
            second = bind_flipped(builder, second)
        if self.mode == "same" and 1 in x.shape:
            second = _bind_middles(builder, second, x.shape)
        x, taps = (second, x) if self.second_is_longer else (x, second)
        if not self.summed:  # This is a product, as a convolution along a new axis of one element.
            x, taps, out = (view.with_axis(view.ndim) for view in (x, taps, out))
        elif order := self._order(x.ndim):
            x, taps, out = (view.transposed(order) for view in (x, taps, out))
        bind_in_dtype(
            builder, x, taps, out, _bind_last_axes, self.method if firsts else "direct", firsts or (0,)
        )

    @property
    def is_linear(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        first, second = shapes
        # In mode "same", an axis along which only the first has one element keeps the middle of the second.
        axes = [
            axis
            for axis, size in enumerate(first)
            if axis in self.summed or (self.mode == "same" and size == 1)
        ]
        starts = [kept_range(self.mode, first[axis], second[axis]).start for axis in axes]
        kept = Kept(tuple(axes), tuple(starts), tuple(shapes[index][axis] for axis in axes), self.method)
        dtype = precision_of(self.result_dtype).like(self.result_dtype)
        return Composite(
            _pullback,
            (kept, self.correlates, index),
            (dtype, precision_of(dtype).like(self.dtypes[1 - index])),
        )

    def with_batch_axis(self) -> Operation | None:
        if self.correlates:  # The second source would be reversed along the new axis too.
            return None
        return dataclasses.replace(self, summed=tuple(axis + 1 for axis in self.summed))


class Kept(NamedTuple):
    """The part of a full convolution that a result is, and the length of one of its operands."""

    axes: tuple[int, ...]
    starts: tuple[int, ...]
    lengths: tuple[int, ...]
    method: str = "auto"


def mirrored(x: Array, axes: Iterable[int]) -> Array:
    """Reversed along `axes`, and conjugated."""
    index = [slice(None, None, -1 if axis in axes else 1) for axis in range(x.ndim)]
    return x[*index, ...].conj() if x.dtype.kind == "c" else x[*index, ...]


def operand_gradient(runner: Runner, gradient: Array, other: Array, kept: Kept) -> Array:
    """Return one operand's gradient, which is the result's, correlated with the `other` operand."""
    starts, shape = [0] * gradient.ndim, list(gradient.shape)
    for axis, start, length in zip(kept.axes, kept.starts, kept.lengths, strict=True):
        starts[axis], shape[axis] = start, length + other.shape[axis] - 1
    whole = embedded(runner.xp, gradient, tuple(starts), tuple(shape))
    summed = tuple(axis for axis in kept.axes if other.shape[axis] > 1)
    correlation = Convolution(
        summed, "valid", kept.method, False, False, (whole.dtype, other.dtype), whole.dtype
    )
    return evaluate(runner, correlation, whole, mirrored(other, kept.axes).copy())


def _pullback(
    runner: Runner, gradient: Array, other: Array, kept: Kept, correlates: bool, index: int
) -> Array:
    flipped = range(gradient.ndim) if correlates else ()
    if index == 0:
        return operand_gradient(runner, gradient, mirrored(other, flipped) if correlates else other, kept)
    of_second = operand_gradient(runner, gradient, other, kept)
    return mirrored(of_second, flipped).copy() if correlates else of_second


def bind_flipped(builder: Builder, taps: View) -> View:
    """Reversed along every axis, and conjugated."""
    flipped = builder.scratch(taps.shape, taps.dtype)
    builder.add(_flip, (taps, flipped))
    return flipped


def _flip(taps: Array, out: Array) -> None:
    out[...] = mirrored(taps, range(taps.ndim))


def _bind_middles(builder: Builder, second: View, shape: Shape) -> View:
    """In mode "same" the result has the first's `shape`, even where the second would broadcast it."""
    sizes = list(zip(shape, second.shape, strict=True))
    if all(first > 1 or size == 1 for first, size in sizes):
        return second
    middles = builder.scratch(tuple(1 if first == 1 else size for first, size in sizes), second.dtype)
    index = tuple(
        slice((size - 1) // 2, (size + 1) // 2) if first == 1 else slice(None) for first, size in sizes
    )
    builder.add(_copy_part, (second, middles), index)
    return middles


def _copy_part(x: Array, out: Array, index: tuple[slice, ...]) -> None:
    out[...] = x[index]


def _bind_last_axes(
    builder: Builder, x: View, taps: View, out: View, method: str, firsts: tuple[int, ...]
) -> None:
    """Fill `out` from the full convolution over the last ``len(firsts)`` axes, from those indices on."""
    axes, is_float = len(firsts), out.dtype.kind in "fc"
    is_local, method = method == "local", "auto" if method == "local" else method
    size = math.prod(taps.shape[-axes:])
    suits_blocks = method == "direct" or size <= _SMALL_FILTER or x.shape[-1] >= _WHOLE_FROM * size
    # A GPU's long filters take the whole signal as one block where that is best.
    if axes == 1 and is_float and (suits_blocks or builder.backend.target == "cuda"):
        used_blocks = bind_convolve(builder, x, taps, out, firsts[0], method)
        if (
            used_blocks
            and is_local
            and out.dtype.kind == "f"
            and math.prod(taps.shape) == size <= _LONGEST_LOCAL
        ):
            bind_repair(builder, x, taps, out, (Extent(size, firsts[0], is_local=True),))
    elif axes == 2 and is_float and math.prod(taps.shape) == size <= _SMALL_FILTER:
        extents = tuple(map(Extent, taps.shape[-2:], firsts))
        bind_planes(builder, x, taps.last_axes(2), out, extents, method)
    elif method == "direct" or (method == "auto" and _is_direct_cheaper(builder, size, out)):
        _bind_direct_sum(builder, x, taps, out, firsts)
    else:
        _bind_by_whole_transforms(builder, x, taps, out, firsts)


def _is_direct_cheaper(builder: Builder, taps: int, out: View) -> bool:
    costs = costs_of(builder.backend)
    return costs.direct(1, taps) <= costs.transforms(1, max(math.prod(out.shape), 2), fused=False)


def _bind_direct_sum(builder: Builder, x: View, taps: View, out: View, firsts: tuple[int, ...]) -> None:
    if len(firsts) <= 2:
        bind_direct(builder, x, taps, out, tuple(map(Extent, taps.shape[-len(firsts) :], firsts)))
    else:
        builder.compute(_sum_slabs, (x, taps, out), firsts)


def _sum_slabs(runner: Runner, x: Array, taps: Array, out: Array, firsts: tuple[int, ...]) -> None:
    """The first of the convolved axes is summed one tap at a time."""
    axis, rest = -len(firsts), [slice(None)] * (len(firsts) - 1)
    out[...] = 0
    for tap in range(taps.shape[axis]):
        shift = firsts[0] - tap
        begin, end = max(0, -shift), min(out.shape[axis], x.shape[axis] - shift)
        if begin >= end:
            continue
        target, slab = out[..., begin:end, *rest], x[..., begin + shift : end + shift, *rest]
        term = runner.empty(target.shape, out.dtype)
        target += runner.run(_bind_direct_sum, (slab, taps[..., tap : tap + 1, *rest], term), firsts[1:])


def _bind_by_whole_transforms(
    builder: Builder, x: View, taps: View, out: View, firsts: tuple[int, ...]
) -> None:
    precision, forward, kept = precision_of(out.dtype), [], []
    for axis, first in enumerate(firsts, out.ndim - len(firsts)):
        length, count, outputs = x.shape[axis], taps.shape[axis], out.shape[axis]
        # Wrapping round is harmless as long as it misses the part that is kept.
        needed = max(length + count - 1 - first, first + outputs, length, count)
        kind = Kind.REAL_TO_HALF if axis == out.ndim - 1 and out.dtype.kind != "c" else Kind.COMPLEX
        forward.append(Transform(kind, 2 * next_product((needed + 1) // 2), axis, precision))
        kept.append(slice(first, first + outputs))
    product, response = (_bind_spectrum(builder, view, out.dtype, forward[::-1]) for view in (x, taps))
    batch = out.shape[: -len(firsts)]
    if product.shape[: -len(firsts)] == batch:
        builder.add(imul, (product, response))
    else:
        spectrum, product = product, builder.scratch((*batch, *product.shape[len(batch) :]), product.dtype)
        builder.add(builder.backend.xp.multiply, (spectrum, response, product))
    whole = builder.scratch((*batch, *(plan.n for plan in forward)), out.dtype)
    bind_chain(builder, product, whole, [inverse_plan(plan, 1 / plan.n) for plan in forward])
    builder.add(_copy_part, (whole, out), (..., *kept))


def _bind_spectrum(builder: Builder, x: View, dtype: DType, plans: list[Transform]) -> View:
    shape = x.shape
    for plan in plans:
        shape = plan.target_shape(shape)
    spectrum = builder.scratch(shape, plans[-1].target_dtype)
    bind_chain(builder, x if x.dtype == dtype else builder.converted(x, dtype), spectrum, plans)
    return spectrum
