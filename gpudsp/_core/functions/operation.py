"""The operation that runs a frame function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType, Shape
from ..axes.lengths import LENGTHS_DTYPE, check_lengths
from ..engine.batches import along_one_axis
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View, frame_major
from ..engine.operation import Chunk, Operation, SplitAxis, evaluate
from ..engine.program import Builder, Runner
from ..frames.splitting import frame_splits
from ..frames.stft import frame_count
from .composed import compose
from .plan import (
    Axes,
    Ending,
    FrameFunction,
    Input,
    InputLayout,
    Sources,
    batch_axes_of,
    has_frames,
    has_values,
    own_axis_count,
)
from .pullbacks import BackwardPass


@dataclass(frozen=True)
class OnEachFrame(Operation):
    """Its sources are the signals, any lengths, and the inputs that are not tables.

    The batch axes of the signals and the inputs broadcast together. Lengths go with the first signal's.
    """

    plan: FrameFunction
    inputs: tuple[Input, ...]
    numbers: tuple[float, ...]
    axes: Axes  # These are the result's, unless it is a signal.
    # The first source is then a gradient, which the plan knows as its last signal or its last input.
    is_pullback: bool = False

    def named(self, sources: Sequence[Any], of_table: Callable[[Input], Any] = lambda _: None) -> Sources:
        rest, count = list(sources), len(self.plan.windows)
        if self.is_pullback:
            rest.insert(count - 1 if self.plan.reads_gradient else len(rest), rest.pop(0))
        others = iter(rest[count:])
        lengths = next(others) if self.plan.analysis.framing.is_ragged else None
        inputs = [of_table(each) if each.table else next(others) for each in self.inputs]
        return Sources(tuple(rest[:count]), lengths, tuple(inputs))

    @property
    def _positions(self) -> Sources:
        """The number of each source. A table has None."""
        arrays = sum(each.table is None for each in self.inputs)
        return self.named(range(len(self.plan.windows) + self.plan.analysis.framing.is_ragged + arrays))

    def _dtype_of(self, given: Input) -> DType:
        precision = self.plan.analysis.precision
        return precision.complex if given.is_complex else precision.real

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        signals, lengths, inputs = self._positions
        dtypes = dict.fromkeys(signals, self.plan.analysis.sample_dtype) | {lengths: LENGTHS_DTYPE}
        dtypes |= dict(zip(inputs, map(self._dtype_of, self.inputs), strict=True))
        return tuple(dtypes[position] for position in range(len(dtypes.keys() - {None})))

    @property
    def work_per_byte(self) -> float:
        analysis = self.plan.analysis
        stored = self.plan.graph.size * self.plan.result_dtype.itemsize * (self.plan.ending == Ending.STORE)
        return analysis.work_per_frame / (analysis.hop_bytes + stored)

    def _batch(self, shapes: Sources) -> Shape:
        """Check that the shapes suit each other, and return that of the batch. Its sizes may be symbols."""
        first: Shape = shapes.signals[0]
        batch = first[:-1]
        frames = frame_count(self.plan.analysis.framing, first)
        for other in shapes.signals[1:]:
            if other[-1:] != first[-1:]:
                raise ValueError(f"the signals must be equally long, got the shapes {first} and {other}")
            batch = _broadcast(batch, other[:-1], "the second signal")
        for given, shape in zip(self.inputs, shapes.inputs, strict=True):
            if has_frames(given.axes) and shape[-1] != frames and shape[-1] != 1:
                raise ValueError(
                    f"{given.name} must have the signals' {frames} frames along its last axis, or one, got "
                    f"the shape {tuple(shape)}"
                )
            if shape is not None:
                batch = _broadcast(batch, shape[: len(shape) - own_axis_count(given.axes)], given.name)
        return batch

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        plan, shapes = self.plan, self.named((shape, *others))
        batch, length = self._batch(shapes), shapes.signals[0][-1]
        if plan.makes_signals:
            return ArraySpec((*batch, length), plan.result_dtype)
        frames = plan.analysis.framing.frames(length) if plan.ending == Ending.STORE else 1
        result = batch + (plan.graph.size,) * has_values(self.axes) + (frames,) * has_frames(self.axes)
        is_like_spectra = self.axes == Axes.VALUES_AND_FRAMES and plan.graph.size == plan.analysis.bins
        return ArraySpec(result, plan.result_dtype, frame_major(len(result)) if is_like_spectra else None)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        if self.is_pullback:
            return []
        batch, time = self._batch(self.named((shape, *others))), len(shape) - 1
        in_batch = [
            SplitAxis(axis, axis + len(batch) - time, shape[axis], None, self._axes_like(axis, shape, others))
            for axis in range(time)
            if shape[axis] == batch[axis - time]
        ]
        return in_batch + self._split_in_time(shape, others, len(batch))

    def _axes_like(self, axis: int, shape: Shape, others: tuple[Shape, ...]) -> tuple[int | None, ...]:
        """Return, for each other source, the axis that goes with a batch axis of the first."""
        shapes, from_end = self.named((shape, *others)), axis - (len(shape) - 1)
        axes = [from_end + len(signal) - 1 for signal in shapes.signals[1:]]
        axes += [axis] * (shapes.lengths is not None)
        axes += [
            from_end + len(its_shape) - own_axis_count(given.axes)
            for given, its_shape in zip(self.inputs, shapes.inputs, strict=True)
            if not given.table
        ]
        return tuple(
            each if 0 <= each < len(other) and other[each] > 1 else None
            for each, other in zip(axes, others, strict=True)
        )

    def _split_in_time(self, shape: Shape, others: tuple[Shape, ...], batch_axes: int) -> list[SplitAxis]:
        plan, length, time = self.plan, shape[-1], len(shape) - 1
        framing, signals = plan.analysis.framing, len(plan.windows) - 1
        target = batch_axes + (plan.ending == Ending.STORE and has_values(self.axes))
        by_frames = frame_splits(framing, length, time, target)
        if not by_frames or plan.ending == Ending.SUM:
            return []

        def with_halo(start: int, stop: int) -> Chunk:
            if plan.ending == Ending.STORE:
                chunk = by_frames[0].chunk(start, stop)
            else:  # No frame that reaches these samples may reach the chunk's own padding.
                begin = max(0, start - framing.width) // framing.hop * framing.hop
                end = min(length, stop + framing.width)
                chunk = Chunk(slice(begin, end), slice(start - begin, stop - begin))
            first = chunk.source.start // framing.hop
            frames = slice(first, first + framing.frames(chunk.source.stop - chunk.source.start))
            return chunk._replace(others=(chunk.source,) * signals + (frames,) * (len(others) - signals))

        are_in_time = [True] * signals + [has_frames(each.axes) for each in self.inputs if not each.table]
        axes = tuple(
            len(other) - 1 if is_in_time and other[-1] > 1 else None
            for other, is_in_time in zip(others, are_in_time, strict=True)
        )
        outputs = length if plan.makes_signals else by_frames[0].outputs
        return [SplitAxis(time, target, outputs, with_halo, axes)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        given = self.named(
            (x, *others), lambda each: builder.table(FrozenArray.values, self._dtype_of(each), each.table)
        )
        plan, length = self.plan, given.signals[0].shape[-1]
        batch = out.shape[: out.ndim - (1 if plan.makes_signals else own_axis_count(self.axes))]
        signals = tuple(_over(batch, signal, 1) for signal in given.signals)
        lengths = given.lengths and _lengths_over(batch, given.lengths, given.signals[0])
        inputs = tuple(
            view if each.axes == Axes.MATRIX else _over(batch, _by_frames(view, each.axes), 2)
            for each, view in zip(self.inputs, given.inputs, strict=True)
        )
        target = out if plan.makes_signals else _by_frames(out, self.axes)
        if lengths and builder.backend.xp is np:
            builder.add(check_lengths, (given.lengths,), length)
        if builder.backend.kernel(plan._replace(layouts=self._layouts(inputs))):
            self._bind_kernel(builder, Sources(signals, lengths, inputs), target)
        else:
            builder.compute(self._compose, (target, *signals, *[lengths] * bool(lengths), *inputs))

    def _layouts(self, inputs: tuple[View, ...]) -> tuple[InputLayout, ...]:
        return tuple(
            InputLayout(
                varies=each.axes != Axes.MATRIX and view.shape[-2] > 1,
                step=(1 + each.is_complex) * (view.strides[-1] == 1 or view.shape[-1] == 1),
            )
            for each, view in zip(self.inputs, inputs, strict=True)
        )

    def _bind_kernel(self, builder: Builder, sources: Sources, target: View) -> None:
        signals, lengths, inputs = sources
        if lengths and not lengths.is_contiguous:
            lengths = builder.converted(lengths, lengths.dtype)
        inputs = tuple(
            _by_frames(builder.converted(view, view.dtype).swapped(), Axes.VALUES_AND_FRAMES)
            if len(batch_axes_of(view)) > 2
            else view
            for view in inputs
        )
        kernel = builder.backend.kernel(self.plan._replace(layouts=self._layouts(inputs)))
        assert kernel is not None
        rows = tuple(along_one_axis(builder, signal) for signal in signals)
        kernel(builder, Sources(rows, lengths, inputs), self.numbers, target)

    def _compose(self, runner: Runner, out: Array, *arrays: Array) -> None:
        count, is_ragged = len(self.plan.windows), self.plan.analysis.framing.is_ragged
        sources = Sources(arrays[:count], arrays[count] if is_ragged else None, arrays[count + is_ragged :])
        compose(runner, self.plan, sources, [each.axes for each in self.inputs], self.numbers, out)

    @property
    def is_differentiable(self) -> bool:
        return True

    def has_gradient(self, index: int) -> bool:
        return bool(index != self._positions.lengths)

    def with_batch_axis(self) -> Operation | None:
        """Other sources would get the new axis in front of fewer axes than the first signal has."""
        return self if len(self.plan.windows) == 1 and all(each.table for each in self.inputs) else None

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        backward, positions = BackwardPass(self.plan, self.inputs, self.axes), self._positions

        def operation(plan: FrameFunction, axes: Axes) -> OnEachFrame:
            return replace(self, plan=plan, inputs=backward.inputs, axes=axes, is_pullback=True)

        if index in positions.signals:
            return operation(backward.of_signal(index), Axes.NONE)
        number = positions.inputs.index(index)
        axes = self.inputs[number].axes
        if axes != Axes.MATRIX:
            return operation(backward.of_input(number, shapes[index]), axes)
        terms = tuple(
            (operation(rows, Axes.VALUES_AND_FRAMES), operation(columns, Axes.VALUES_AND_FRAMES), unit)
            for rows, columns, unit in backward.of_matrix(number)
        )
        dtypes = operation(backward.storing([]), Axes.NONE).source_dtypes
        return Composite(_sum_of_outer_products, (terms, index), dtypes)


def _sum_of_outer_products(runner: Runner, *arguments: Any) -> Array:
    *sources, terms, index = arguments
    matrix = sources[1 + index]
    total = runner.xp.zeros(matrix.shape, matrix.dtype)
    for *factors, unit in terms:
        by_frame = (evaluate(runner, factor, *sources).swapaxes(-1, -2) for factor in factors)
        rows, columns = (each.reshape(-1, each.shape[-1]) for each in by_frame)
        total += unit * (rows.T @ columns)
    return total


def _broadcast(batch: Shape, other: Shape, name: str) -> Shape:
    spare = len(batch) - len(other)
    pairs = list(zip((1,) * -spare + tuple(batch), (1,) * spare + tuple(other), strict=True))
    if any(a != b and a != 1 and b != 1 for a, b in pairs):
        raise ValueError(f"the batch axes of {name} must broadcast with {tuple(batch)}, got {tuple(other)}")
    return tuple(b if a == 1 else a for a, b in pairs)


def _by_frames(view: View, axes: Axes) -> View:
    """Return the view as (..., frames, values). One frame has no stride, so that it serves them all."""
    if not has_frames(axes):
        view = view.with_axis(view.ndim)
    if not has_values(axes):
        view = view.with_axis(view.ndim - 1)
    if view.shape[-1] == 1:
        view = view._replace(strides=(*view.strides[:-1], 0))
    return view.swapped()


def _over(batch: Shape, view: View, item_axes: int) -> View:
    """Return the view with its batch broadcast."""
    while view.ndim < len(batch) + item_axes:
        view = view.with_axis(0)
    count = len(batch)
    strides = [stride * (size > 1) for size, stride in zip(view.shape[:count], view.strides, strict=False)]
    return view._replace(shape=batch + view.shape[count:], strides=(*strides, *view.strides[count:]))


def _lengths_over(batch: Shape, lengths: View, x: View) -> View:
    while lengths.ndim < x.ndim - 1:
        lengths = lengths.with_axis(lengths.ndim)
    return _over(batch, lengths, 0)
