"""Per-channel energy normalisation, and its gradients."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import resized
from ..axes.items import MOST_BATCH_AXES
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View, batch_of
from ..engine.operation import Chunk, Operation, SplitAxis, batch_splits, other_axes
from ..engine.program import Builder, Runner
from ..maths.twiddles import Table
from .neighbours import largest_nearby
from .plan import Compression, Pcen

_FORGOTTEN = 1e-30  # Once the smoother keeps only this share of a value, no loudness makes it count.


@dataclass(frozen=True)
class EnergyNormalization(Operation):
    """Its sources are a spectrogram, perhaps a reference, and perhaps then the smoother's states."""

    plan: Pcen
    axis: int  # Time lies along it. Neither axis is negative.
    max_size: int = 1  # The reference is the largest of so many neighbours along the `max_axis`.
    max_axis: int = 0
    sources: int = 1
    gives_states: bool = False  # The result is the smoother's last states.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.precision.real,) * self.sources

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(
            resized(shape, self.axis, 1) if self.gives_states else shape, self.plan.precision.real
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        if others:
            return []
        splits = batch_splits(
            shape, other_axes(len(shape), self.axis, *[self.max_axis] * (self.max_size > 1))
        )
        if self.gives_states or not 0 < self.plan.share < 1:
            return splits
        memory = math.ceil(math.log(_FORGOTTEN) / math.log1p(-self.plan.share))

        def with_halo(start: int, stop: int) -> Chunk:
            begin = max(0, start - memory)
            return Chunk(slice(begin, stop), slice(start - begin, None))

        return [*splits, SplitAxis(self.axis, self.axis, shape[self.axis], with_halo)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        reference = others[0] if others else x
        states = (
            others[1] if len(others) > 1 else builder.table(_first_states, x.dtype, x.ndim, self.plan.share)
        )
        if self.max_size > 1:
            given, reference = reference, builder.scratch(x.shape, x.dtype)
            builder.compute(self._store_largest, (given, reference))
        target = builder.scratch(x.shape, x.dtype) if self.gives_states else out
        plan = self.plan._replace(compression=None) if self.gives_states else self.plan
        x, reference, states, target = (view.moved_last(self.axis) for view in (x, reference, states, target))
        _bind_rows(builder, x, reference, states, target, plan)
        if self.gives_states:
            builder.compute(self._store_states, (target, out.moved_last(self.axis)))

    def _store_largest(self, runner: Runner, values: Array, out: Array) -> None:
        out[...] = largest_nearby(runner, values, self.max_size, self.max_axis)

    def _store_states(self, runner: Runner, smoothed: Array, out: Array) -> None:
        runner.xp.multiply(smoothed[..., -1:], 1 - self.plan.share, out=out)

    @property
    def is_differentiable(self) -> bool:
        return not self.gives_states

    def has_gradient(self, index: int) -> bool:
        is_smoothed = index == (self.sources > 1)
        return self.is_differentiable and index < 2 and not (is_smoothed and self.max_size > 1)

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_pullback, (self, index), (self.plan.precision.real, *self.source_dtypes))

    def with_batch_axis(self) -> Operation:
        return replace(self, axis=self.axis + 1, max_axis=self.max_axis + 1)


def _first_states(ndim: int, share: float) -> Table:
    """By default the smoother has been at 1."""
    return np.full((1,) * ndim, 1 - share)


def _bind_rows(builder: Builder, values: View, reference: View, states: View, out: View, plan: Pcen) -> None:
    kernel, batch = builder.backend.kernel(plan), batch_of(values, reference, out, (1, 1, 1))
    if kernel is None:
        builder.add(_frame_by_frame, (values, reference, states, out), plan)
    elif len(batch) > MOST_BATCH_AXES:
        target, copies = (
            builder.scratch(out.shape, out.dtype),
            [builder.converted(each, out.dtype) for each in (values, reference)],
        )
        _bind_rows(builder, copies[0], copies[1], states, target, plan)
        builder.copy(target, out)
    else:
        if math.prod(states.shape) > 1 and not (states.is_contiguous and states.shape[:-1] == out.shape[:-1]):
            given, states = states, builder.scratch((*out.shape[:-1], 1), out.dtype)
            builder.copy(given, states)
        kernel(builder, batch, values, reference, states, out)


def _frame_by_frame(values: Array, reference: Array, states: Array, out: Array, plan: Pcen) -> None:
    state = states[..., 0].astype(float)
    with np.errstate(all="ignore"):
        for frame in range(out.shape[-1]):
            out[..., frame] = smoothed = state + plan.share * reference[..., frame]
            state = (1 - plan.share) * smoothed
        if plan.compression:
            out[...] = _compressed(values, out, plan.compression)


def _compressed(values: Array, smoothed: Array, compression: Compression) -> Array:
    gain, eps, bias, power = compression
    divided = values * (eps + smoothed) ** -gain
    if power == 0:
        return np.log1p(divided)
    return bias**power * np.expm1(power * np.log1p(divided / bias)) if bias else divided**power


def _smoothed(runner: Runner, rows: Array, states: Array, plan: Pcen) -> Array:
    arrays = rows, rows, states, runner.empty(rows.shape, rows.dtype)
    return runner.run(_bind_rows, arrays, plan._replace(compression=None))


def _pullback(runner: Runner, gradient: Array, x: Array, *rest: Array) -> Array:
    *others, operation, index = rest
    xp, plan = runner.xp, operation.plan
    gain, eps, bias, power = plan.compression
    reference = others[0] if others else x
    states = others[1] if len(others) > 1 else runner.table(_first_states, x.dtype, x.ndim, plan.share)
    reference = largest_nearby(runner, reference, operation.max_size, operation.max_axis)
    gradient, x, reference, states = (
        xp.moveaxis(each, operation.axis, -1) for each in (gradient, x, reference, states)
    )
    divisors = eps + _smoothed(runner, reference, states, plan)
    gains = divisors**-gain
    # The logarithm is the limit of the other form with a bias of one. A root has no gradient at zero.
    bases = x * gains + (bias if power else 1)
    slopes = xp.where(bases == 0, 0, (power or 1) * xp.where(bases == 0, 1, bases) ** (power - 1))
    result = gradient * slopes * gains
    if not others or index == 1:
        of_smoothed = -gain * result * x / divisors
        of_reference = _smoothed(
            runner, of_smoothed[..., ::-1], runner.constant(np.zeros((1,) * x.ndim), x.dtype), plan
        )[..., ::-1]
        result = of_reference.copy() if others else result + of_reference
    return xp.moveaxis(result, -1, operation.axis)
