"""Recursive filters: from rest, from a steady state, or from a given one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape, array_module
from ..arrays.shapes import along
from ..axes.along import AlongAxis
from ..axes.items import MOST_BATCH_AXES
from ..engine.batches import bind_flat
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View, batch_of
from ..engine.operation import Chunk, LazyGraph, Operation, other_axes
from ..engine.program import Builder, Runner
from ..filters.convolve_1d import bind_convolve
from ..filters.direct_filter import bind_by_real_parts
from ..filters.outliers import bind_repair
from ..filters.plan import Extent
from .plan import Cascade


def _bind_filter(builder: Builder, x: View, states: View | None, out: View, cascade: Cascade) -> None:
    """`states`, contiguous and of the shape (..., sections * order), are replaced by the final ones."""
    if cascade.is_held and cascade.has_feedback:
        _bind_recursion(builder, x, states, out, cascade)
    elif not cascade.has_feedback and states is None:
        _bind_convolution(builder, x, out, _taps(cascade))
    else:
        builder.compute(partial(_filter_in_steps, cascade), (x, out, states) if states else (x, out))


def _filter_in_steps(cascade: Cascade, runner: Runner, x: Array, out: Array, states: Array = None) -> None:
    if not cascade.has_feedback:
        _by_convolution(runner, x, out, cascade, states)
        return
    if states is None:
        states = runner.xp.zeros((*x.shape[:-1], cascade.sections * cascade.order), out.dtype)
    first = 0
    for part in cascade.split():
        size = part.sections * part.order
        runner.run(_bind_recursion, (x, states[..., first : first + size], out), part)
        x, first = out, first + size


def _taps(cascade: Cascade) -> FrozenArray:
    return frozen(cascade.coefficients.values()[0, 0])


def _by_convolution(runner: Runner, x: Array, out: Array, cascade: Cascade, states: Array) -> None:
    length = x.shape[-1]
    full = runner.empty((*x.shape[:-1], length + cascade.order), out.dtype)
    runner.run(_bind_convolution, (x, full), _taps(cascade))
    full[..., : cascade.order] += states
    states[...] = full[..., length:]
    out[...] = full[..., :length]


def _bind_convolution(builder: Builder, x: View, out: View, taps: FrozenArray) -> None:
    """SciPy's is a direct sum, and so a sample changes only the outputs that depend on it."""
    bind_by_real_parts(builder, _bind_real_convolution, x, taps, out)


def _bind_real_convolution(builder: Builder, x: View, taps: FrozenArray, out: View) -> None:
    if bind_convolve(builder, x, taps, out, 0, "auto"):
        bind_repair(builder, x, taps, out, (Extent(taps.shape[-1], 0, is_local=True),))


def _bind_from_rest(builder: Builder, x: View, out: View, cascade: Cascade) -> None:
    _bind_filter(builder, x, None, out, cascade)


def _bind_recursion(builder: Builder, x: View, states: View | None, out: View, cascade: Cascade) -> None:
    kernel = builder.backend.kernel(cascade)
    if not kernel:
        builder.add(_by_scipy, (x, out, states) if states else (x, out), *([] if states else [None]), cascade)
        return
    if out.dtype.kind == "c" and cascade.dtype.kind != "c":
        x, out, states = x.parts(x.ndim - 1), out.parts(x.ndim - 1), states and states.parts(x.ndim - 1)
    batch = batch_of(x, states or x, out, (1, 1, 1))
    if len(batch) <= MOST_BATCH_AXES:
        kernel(builder, batch, x, states, out)
    elif states:
        bind_flat(
            builder,
            _bind_recursion,
            batch,
            (x, states, out),
            (1, 1, 1),
            cascade,
            batch_axes=MOST_BATCH_AXES,
        )
    else:
        bind_flat(builder, _bind_from_rest, batch, (x, out), (1, 1), cascade, batch_axes=MOST_BATCH_AXES)


def _by_scipy(x: Array, out: Array, states: Array, cascade: Cascade) -> None:
    """Array operations cannot do a recursion, so without the extension it is SciPy's."""
    from scipy.signal import lfilter

    shape = (*x.shape[:-1], cascade.sections * cascade.order)
    each = np.split(np.zeros(shape, out.dtype) if states is None else states, cascade.sections, axis=-1)
    for (b, a), state in zip(cascade.coefficients.values(), each, strict=True):
        x, state[...] = lfilter(b, a, x, zi=state)
    out[...] = x


@dataclass(frozen=True)
class Recursive(AlongAxis):
    cascade: Cascade
    is_backwards: bool = False
    # The state after a long run of ones. With it, a signal is taken to have always been at its first value.
    steady: FrozenArray | None = None

    @property
    def is_local(self) -> bool:
        return self.cascade.memory() < math.inf

    def chunk_for(self, length: int, start: int, stop: int) -> Chunk:
        memory = int(self.cascade.memory())
        begin, end = (start, stop + memory) if self.is_backwards else (max(0, start - memory), stop)
        return Chunk(slice(begin, end), slice(start - begin, stop - begin))

    def in_stages(self, graph: LazyGraph, x: Array, *others: Array) -> Array:
        """A filter that remembers more than a chunk hands its state on.

        The chunks of any other run side by side.
        """
        if x.numblocks[self.axis] == 1 or self.cascade.memory() <= max(x.chunks[self.axis]):
            return None
        axis = x.ndim + self.axis
        in_order = along(axis, slice(None, None, -1 if self.is_backwards else 1))
        return graph.carried(self.carry, x[in_order], axis, self.dtype)[in_order]

    def carry(self, run: Callable[..., Array], x: Array, states: Array) -> tuple[Array, Array]:
        """Filter the next chunk, forwards. ``run(operation, *sources)`` gives an operation's result."""
        operation, xp = FromStates(self.axis, self.dtype, self.cascade, has_sections=True), array_module(x)
        shape = operation.state_shape(x.shape)
        if states is None:
            states = xp.zeros(shape, self.dtype)
            if self.steady:
                steady = xp.asarray(self.steady.values()).reshape(shape[0], *[1] * (x.ndim - 1), -1)
                xp.moveaxis(states, self.axis, -1)[...] = steady * xp.moveaxis(x, self.axis, -1)[..., :1]
        flat = run(operation, x, states)
        return flat[: x.size].reshape(x.shape), flat[x.size :].reshape(shape).copy()

    def _in_order(self, x: Array) -> Array:
        return x[..., ::-1] if self.is_backwards else x

    def bind_rows(self, builder: Builder, x: View, out: View) -> None:
        if self.is_backwards or self.steady:
            super().bind_rows(builder, x, out)
        else:
            _bind_from_rest(builder, x, out, self.cascade)

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        x, out = self._in_order(x), self._in_order(out)
        if self.steady is None:
            runner.run(_bind_from_rest, (x, out), self.cascade)
            return
        states = x[..., :1] * runner.table(FrozenArray.values, self.dtype, self.steady)
        runner.run(_bind_filter, (x, runner.xp.ascontiguousarray(states), out), self.cascade)

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        cascade = self.cascade.conjugated()
        result = Recursive(-1, self.dtype, cascade, not self.is_backwards).applied(runner, gradient)
        if self.steady:  # The filter sees the signal less its first value, which passes at the gain for 0 Hz.
            b, a = cascade.coefficients.values().sum(axis=-1, dtype=np.result_type(cascade.dtype, float)).T
            self._in_order(result)[..., 0] += math.prod((b / a).tolist()) * gradient.sum(
                axis=-1
            ) - result.sum(axis=-1)
        return result


@dataclass(frozen=True)
class FromStates(Operation):
    """Takes signals and states to the outputs and then the final states, all in one flat array.

    The states are laid out as SciPy's: like the signals, with a first axis for sections if `has_sections`.
    """

    axis: int  # It is negative.
    dtype: DType
    cascade: Cascade
    has_sections: bool

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.dtype, self.dtype

    def state_shape(self, shape: Shape) -> Shape:
        sizes = list(shape)
        sizes[self.axis] = self.cascade.order
        return (self.cascade.sections, *sizes) if self.has_sections else tuple(sizes)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((math.prod(shape) + math.prod(self.state_shape(shape)),), self.dtype)

    def _as_rows(self, runner: Runner, flat: Array, shape: Shape) -> tuple[Array, Array]:
        """Views (..., samples) and (..., sections, order) of a result."""
        size, moveaxis = math.prod(shape), runner.xp.moveaxis
        states = flat[size:].reshape(self.cascade.sections, *self.state_shape(shape)[self.has_sections :])
        return moveaxis(flat[:size].reshape(shape), self.axis, -1), moveaxis(states, (0, self.axis), (-2, -1))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        shape, time = self.state_shape(x.shape), x.ndim + self.axis
        batch = [axis + self.has_sections for axis in other_axes(x.ndim, time)]
        sections_and_order = [0, time + 1] if self.has_sections else [time]
        states = builder.scratch(shape, self.dtype, (*batch, *sections_and_order))
        builder.copy(others[0], states)
        if 0 not in x.shape:
            rows, results = (
                x.moved_last(time),
                ArraySpec(x.shape, self.dtype).view(out.buffer).moved_last(time),
            )
            of_rows = ArraySpec((*rows.shape[:-1], self.cascade.sections * self.cascade.order), self.dtype)
            _bind_filter(builder, rows, of_rows.view(states.buffer), results, self.cascade)
        builder.add(_store_at_the_end, (states, out))

    @property
    def is_differentiable(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return index == 0

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        return Composite(_of_signals, (self,), (self.dtype,) * 3)


def _store_at_the_end(states: Array, flat: Array) -> None:
    flat[flat.size - states.size :] = states.ravel()


def _of_signals(runner: Runner, flat: Array, x: Array, initial: Array, operation: FromStates) -> Array:
    """A section's final state is what its last inputs and outputs would add to the samples after the end."""
    gradient, of_states = operation._as_rows(runner, runner.xp.ascontiguousarray(flat), x.shape)
    sections = operation.cascade.conjugated().split(1)
    for index, section in reversed(list(enumerate(sections))):
        b, a = section.coefficients.values()[0]
        of_outputs = gradient.copy()
        _add_to_the_end(runner, of_outputs, of_states[..., index, :], -a)
        gradient = Recursive(-1, operation.dtype, section, is_backwards=True).applied(runner, of_outputs)
        _add_to_the_end(runner, gradient, of_states[..., index, :], b)
    return runner.xp.moveaxis(gradient, -1, operation.axis)


def _add_to_the_end(runner: Runner, gradient: Array, of_state: Array, coefficients: Array) -> None:
    for back in range(1, min(len(coefficients), gradient.shape[-1] + 1)):
        weights = runner.constant(coefficients[back:], coefficients.dtype)
        gradient[..., -back] += (of_state[..., : len(weights)] * weights).sum(axis=-1)
