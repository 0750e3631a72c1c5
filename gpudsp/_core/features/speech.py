"""The operations of speech features."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ..arrays.kinds import Array, Shape
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis
from ..engine.program import Builder, Runner
from ..frames.backward import SignalGradient, from_values
from ..frames.plan import Extras, Framing, Stft
from ..frames.spectrogram import WithComposedGradient
from ..frames.splitting import lazy_frame_splits
from ..frames.stft import bind_clips, frame_count, stft
from .floors import bind_floored, pass_through_floor


@dataclass(frozen=True)
class NearThePeak(WithComposedGradient):
    """Takes signals to levels (..., bands, frames), which are at most `depth` under their loudest."""

    depth: float

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        result_shape = (*shape[:-1], self.plan.values_per_frame, frame_count(self.plan.framing, shape))
        return ArraySpec(result_shape, self.plan.target_dtype)

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        bind_floored(builder, x, self.plan.extras(others), out.swapped(), self.plan, self.depth)

    def backward(self, runner: Runner, gradient: Array, x: Array, extras: Extras) -> Array:
        of_levels = gradient.swapaxes(-1, -2).copy()
        pass_through_floor(runner, of_levels, stft(runner, x, self.plan, extras), self.depth)
        return from_values(runner, of_levels, x, self.plan, extras)


@dataclass(frozen=True)
class FilterBank(WithComposedGradient):
    """Takes signals to (..., frames, bands), perhaps with each frame's energy as one more band."""

    energy: Stft | None
    has_energy_last: bool
    subtracts_mean: bool

    def reframed(self, change: Callable[[Framing], Framing]) -> Self:
        energy = self.energy and self.energy._replace(framing=change(self.energy.framing))
        return replace(super().reframed(change), energy=energy)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        bands = self.plan.values_per_frame + (self.energy is not None)
        return ArraySpec((*shape[:-1], self.plan.framing.frames(shape[-1]), bands), self.plan.target_dtype)

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, splits = len(shape) - 1, self.splits(shape, *others)
        if self.subtracts_mean:
            return splits
        return splits + lazy_frame_splits(self.plan.framing, shape[-1], time, time, self.reframed)

    def _parts(self) -> list[tuple[Stft, slice]]:
        if self.energy is None:
            return [(self.plan, slice(None))]
        if self.has_energy_last:
            return [(self.plan, slice(-1)), (self.energy, slice(-1, None))]
        return [(self.plan, slice(1, None)), (self.energy, slice(1))]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if self.energy is None:
            bind_clips(builder, x, self.plan.extras(others), out, self.plan)
        else:
            builder.compute(self._store_parts, (out, x, *others))
        if self.subtracts_mean:
            builder.compute(self._subtract_mean, (out, x, *others))
        self.bind_fill(builder, x, others, out)

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        if self.energy is None and not self.subtracts_mean:
            return SignalGradient(self.plan, is_frame_major=True)
        return super().pullback(index, *shapes)

    def _store_parts(self, runner: Runner, out: Array, x: Array, lengths: Array = None) -> None:
        for plan, bands in self._parts():
            out[..., bands] = stft(runner, x, plan, Extras(lengths))

    def _subtract_mean(self, runner: Runner, values: Array, x: Array, lengths: Array = None) -> None:
        """This is its own adjoint. The frames beyond a signal's own must be zeros."""
        total = values.sum(axis=-2, keepdims=True, dtype=float)
        if lengths is None:
            values -= (total / values.shape[-2]).astype(values.dtype)
            return
        own = self.own_frames(runner, x, lengths)
        mean = total / runner.xp.maximum(own.sum(axis=-2, keepdims=True), 1)
        values -= runner.xp.where(own, mean.astype(values.dtype), 0)

    def backward(self, runner: Runner, gradient: Array, x: Array, extras: Extras) -> Array:
        lengths = extras.lengths
        if self.subtracts_mean:
            own = None if lengths is None else self.own_frames(runner, x, lengths)
            gradient = gradient.copy() if own is None else runner.xp.where(own, gradient, 0)
            self._subtract_mean(runner, gradient, x, lengths)
        return sum(
            from_values(runner, gradient[..., bands], x, plan, extras) for plan, bands in self._parts()
        )
