"""Short-time transforms in SciPy's conventions: along any axes, and with factors on the bins."""

from dataclasses import dataclass, replace

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import resized
from ..axes.extension import Extend
from ..axes.padding import fitted
from ..engine.composite import Composite, add_imaginary
from ..engine.layout import ArraySpec, View
from ..engine.operation import Chunk, LazyGraph, Operation, SplitAxis, batch_splits, other_axes
from ..engine.program import Builder, Runner
from ..frames.backward import from_spectra
from ..frames.plan import Stft
from ..frames.splitting import Reframe, lazy_frame_splits
from ..frames.stft import bind_stft, stft
from ..synthesis.istft import Synthesis
from .density import from_both_sides, store_both_sides


@dataclass(frozen=True)
class SliceSpectra(Operation):
    """The bins take the place of the samples, and the frames come last."""

    plan: Stft
    axis: int
    bins: int  # They are more than the plan's for both sides of a real signal.
    extension: Extend | None = None  # It makes a border that no kernel has.
    imaginary: Stft | None = None  # This plan has the imaginary part of a complex window.
    factors: FrozenArray | None = None
    shift: int = 0  # The bins are rolled so far, after the factors.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype,)

    def _extended(self, length: int) -> int:
        return self.extension.outputs(length) if self.extension else length

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        frames = self.plan.framing.frames(self._extended(shape[self.axis]))
        order = (*other_axes(len(shape) + 1, self.axis), self.axis)
        return ArraySpec((*resized(shape, self.axis, self.bins), frames), self.plan.target_dtype, order)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, other_axes(len(shape), self.axis))

    def _reframed(self, change: Reframe) -> Operation:
        plan, imaginary = (
            each and each._replace(framing=change(each.framing)) for each in (self.plan, self.imaginary)
        )
        assert plan is not None
        return replace(self, plan=plan, imaginary=imaginary)

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return self.splits(shape) + lazy_frame_splits(
            self.plan.framing, shape[self.axis], self.axis, len(shape), self._reframed
        )

    def in_stages(self, graph: LazyGraph, x: Array, *others: Array) -> Array:
        if self.extension is None:
            return None
        extended = graph.run(replace(self.extension, axis=self.axis - x.ndim), x)
        return graph.run(replace(self, extension=None), extended)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        x, out = x.moved_last(self.axis), out.moved_last(self.axis)
        if self.extension:
            given, x = x, builder.scratch((*x.shape[:-1], self._extended(x.shape[-1])), x.dtype)
            self.extension.bind_rows(builder, given, x)
        if self.imaginary or self.bins != self.plan.bins:
            builder.compute(self._store_spectra, (x, out))
        else:
            bind_stft(builder, x, out, self.plan._replace(factors=self.factors))
        if self.shift:
            builder.compute(_roll, (out,), self.shift)

    def _store_spectra(self, runner: Runner, x: Array, out: Array) -> None:
        store_both_sides(runner, stft(runner, x, self.plan), out)
        if self.imaginary:
            second = runner.empty(out.shape, out.dtype)
            store_both_sides(runner, stft(runner, x, self.imaginary), second)
            add_imaginary(second, out)
        if self.factors:
            out *= runner.table(FrozenArray.values, out.dtype, self.factors)

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_to_signals, (self, shape[self.axis]), (self.plan.target_dtype,))

    def with_batch_axis(self) -> Operation:
        return replace(self, axis=self.axis + 1)


def _roll(runner: Runner, spectra: Array, shift: int) -> None:
    spectra[...] = runner.xp.roll(spectra, shift, axis=-1)


def _to_signals(runner: Runner, gradient: Array, operation: SliceSpectra, length: int) -> Array:
    def of(plan: Stft, spectra: Array) -> Array:
        return from_spectra(runner, from_both_sides(spectra, plan.bins), plan, operation._extended(length))

    gradient = runner.xp.roll(runner.xp.moveaxis(gradient, operation.axis, -1), -operation.shift, axis=-1)
    if operation.factors:
        gradient *= runner.table(FrozenArray.values, gradient.dtype, operation.factors).conj()
    result = of(operation.plan, gradient)
    if operation.imaginary:
        result = result + of(operation.imaginary, -1j * gradient)
    if operation.extension:
        result = operation.extension.transposed(runner, result, length)
    return runner.xp.moveaxis(result, -1, operation.axis)


@dataclass(frozen=True)
class SliceSum(Operation):
    """The way back. Its `axes` are those of the bins and of the frames, and the samples lie along `axis`."""

    synthesis: Synthesis
    axes: tuple[int, int]
    axis: int
    imaginary: Synthesis | None = None  # This one has the imaginary part of a complex window.
    shift: int = 0  # The bins are rolled so far, before the factors.
    factors: FrozenArray | None = None

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return self.synthesis.source_dtypes

    @property
    def _bins(self) -> int:
        plan = self.synthesis.plan
        return plan.n_fft if plan.is_complex else plan.n_fft // 2 + 1

    def _order(self, ndim: int) -> Shape:
        return (*other_axes(ndim, *self.axes), *self.axes)

    def source_order(self, ndim: int) -> Shape:
        return (*other_axes(ndim, *self.axes), *self.axes[::-1])

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        *batch, length = self.synthesis.result(tuple(shape[axis] for axis in self._order(len(shape)))).shape
        order = (*other_axes(len(shape) - 1, self.axis), self.axis)
        return ArraySpec(
            (*batch[: self.axis], length, *batch[self.axis :]), self.synthesis.plan.target_dtype, order
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        pairs = zip(other_axes(len(shape), *self.axes), other_axes(len(shape) - 1, self.axis), strict=True)
        return [SplitAxis(source, target, shape[source]) for source, target in pairs]

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        frames = shape[self.axes[1]]

        def with_halo(start: int, stop: int) -> Chunk:
            reaching, synthesis = self.synthesis.piece(frames, start, stop)
            imaginary = self.imaginary and self.imaginary.piece(frames, start, stop)[1]
            return Chunk(
                reaching, slice(None), operation=replace(self, synthesis=synthesis, imaginary=imaginary)
            )

        length = self.result(shape).shape[self.axis]
        return [*self.splits(shape), SplitAxis(self.axes[1], self.axis, length, with_halo)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        x, out = x.transposed(self._order(x.ndim)), out.moved_last(self.axis)
        if self.shift or self.factors or x.shape[-2] != self._bins:
            given, x = (
                x.swapped(),
                builder.scratch((*x.shape[:-2], x.shape[-1], self._bins), x.dtype).swapped(),
            )
            builder.compute(self._store_bins, (given, x.swapped()))
        self.synthesis.bind(builder, x, out)
        if self.imaginary:
            second = builder.scratch(out.shape, out.dtype)
            self.imaginary.bind(builder, x, second)
            builder.add(add_imaginary, (second, out))

    def _store_bins(self, runner: Runner, spectra: Array, out: Array) -> None:
        spectra = runner.xp.roll(spectra, self.shift, axis=-1) if self.shift else spectra
        spectra = fitted(runner, spectra, spectra.ndim - 1, self._bins)
        runner.xp.multiply(
            spectra, runner.table(FrozenArray.values, out.dtype, self.factors) if self.factors else 1, out=out
        )

    def adjoint(self, shape: Shape) -> Operation:
        sizes = tuple(shape[axis] for axis in self.axes)
        return Composite(_to_spectra, (self, sizes), (self.synthesis.plan.target_dtype,))

    def with_batch_axis(self) -> Operation:
        return replace(self, axes=(self.axes[0] + 1, self.axes[1] + 1), axis=self.axis + 1)


def _to_spectra(runner: Runner, gradient: Array, operation: SliceSum, sizes: tuple[int, int]) -> Array:
    xp, (bins, frames) = runner.xp, sizes
    gradient = xp.moveaxis(gradient, operation.axis, -1)
    spectra = operation.synthesis.analysed_back(runner, gradient, frames)
    if operation.imaginary:
        spectra -= 1j * operation.imaginary.analysed_back(runner, gradient, frames)
    if operation.factors:
        spectra *= runner.table(FrozenArray.values, spectra.dtype, operation.factors).conj()[:, None]
    spectra = xp.roll(fitted(runner, spectra, spectra.ndim - 2, bins), -operation.shift, axis=-2)
    return xp.moveaxis(spectra, (-2, -1), operation.axes)
