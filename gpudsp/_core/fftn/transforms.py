"""The operations of the FFT family: transforms along several axes in turn."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import fitted
from ..dct.transform import bind_cosine
from ..engine.backend import MOST_LANES
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, Sizes, View
from ..engine.operation import OnRows, Operation, SplitAxis, batch_splits, evaluate, other_axes
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..fft.transform import bind_transform, weigh_inner_bins
from ..maths.transform_kinds import COSINE_KINDS, Kind


def _specs(shape: Shape, dtype: DType, plans: Sequence[Transform]) -> list[ArraySpec]:
    """Describe the array after each transform."""
    specs = []
    for plan in plans:
        shape = plan.target_shape(shape)
        specs.append(ArraySpec(shape, dtype if plan.kind in COSINE_KINDS else plan.target_dtype))
    return specs


def bind_chain(builder: Builder, x: View, out: View, plans: Sequence[Transform]) -> None:
    """Apply one or more `plans` in turn, in as few arrays as will do, and leave `x` as it is."""
    specs = _specs(x.shape, x.dtype, plans)
    source = x
    for index, plan in enumerate(plans):
        # Every later step keeps this shape and dtype.
        if specs[index:].count(specs[-1]) == len(specs) - index:
            target = out
        elif index and specs[index] == specs[index - 1]:
            target = source
        else:
            target = builder.scratch(*specs[index])
        if 0 not in target.shape:
            (bind_cosine if plan.kind in COSINE_KINDS else bind_transform)(builder, source, target, plan)
        source = target


@dataclass(frozen=True)
class Transforms(OnRows):
    """Transforms several axes in turn. With no steps it only converts to `dtype`."""

    steps: tuple[Transform, ...]
    dtype: DType  # The source has this dtype.
    ndim: int

    reads_any_order = True
    nbytes = 0  # It holds no array, so the cache need not look through it.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        lengths, dtype = self._target
        return ArraySpec(tuple(map(lengths.get, range(len(shape)), shape)), dtype)

    @cached_property
    def _target(self) -> tuple[dict[int, int], DType]:
        """Return the lengths of the axes that are transformed, and the dtype."""
        dtypes = [step.target_dtype for step in self.steps if step.kind not in COSINE_KINDS]
        return {step.axis: step.target_length for step in self.steps}, dtypes[-1] if dtypes else self.dtype

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, other_axes(len(shape), *(step.axis for step in self.steps)))

    def kernel_choice(self, sizes: Sizes, *others: Shape) -> Hashable:
        if not self._row_length:
            return None
        return min(sizes.items, MOST_LANES), sizes.length >= self._row_length

    @cached_property
    def _row_length(self) -> int | None:
        """Return the length to which rows are cut or padded, if this is one transform of them as they are."""
        if len(self.steps) != 1:
            return None
        (step,) = self.steps
        return step.source_length if step.axis == self.ndim - 1 and step.source_dtype == self.dtype else None

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if self.steps:
            bind_chain(builder, x, out, self.steps)
        else:
            builder.copy(x, out)

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_transform_back, (self.steps, shape), (self._target[1],))

    def with_batch_axis(self) -> Operation:
        steps = tuple(step._replace(axis=step.axis + 1) for step in self.steps)
        return Transforms(steps, self.dtype, self.ndim + 1)


def _transform_back(runner: Runner, gradient: Array, steps: tuple[Transform, ...], shape: Shape) -> Array:
    for step in reversed(steps):
        if step.kind == Kind.REAL_TO_HALF:
            gradient = gradient.copy()
            weigh_inner_bins(gradient, step.axis, step.n, 1 / 2)
        gradient = evaluate(runner, Transforms((step.transposed(),), gradient.dtype, len(shape)), gradient)
        if step.kind == Kind.HALF_TO_REAL:
            weigh_inner_bins(gradient, step.axis, step.n, 2)
        gradient = fitted(runner, gradient, step.axis, shape[step.axis])
    return gradient if steps else gradient.copy()
