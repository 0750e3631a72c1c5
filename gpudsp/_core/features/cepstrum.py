"""Mel-frequency cepstral coefficients."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ..arrays.frozen import frozen
from ..arrays.kinds import Array, Shape
from ..axes.matrices import product
from ..dct.transform import bind_cosine
from ..engine.layout import ArraySpec, View
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..frames.backward import from_values
from ..frames.levels import POWER_FLOOR
from ..frames.plan import Extras
from ..frames.spectrogram import WithComposedGradient
from ..frames.stft import bind_clips, bind_new_stft, frame_count, stft
from ..maths.transform_kinds import Kind
from .floors import bind_floored, pass_through_floor
from .plan import CepstralBasis


@dataclass(frozen=True)
class Cepstrum(WithComposedGradient):
    """From signals (..., samples) to (..., count, frames): the orthonormal DCT of mel decibels."""

    count: int
    depth: float | None  # A floor lies so many decibels under each signal's loudest.
    lifter: float

    def ragged(self) -> Self:
        """The frames beyond a signal's own are silent, so that they are never its loudest."""
        framing = self.plan.framing._replace(is_ragged=True, fill=10 * math.log10(POWER_FLOOR) - 1)
        return replace(self, plan=self.plan._replace(framing=framing))

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        result_shape = (*shape[:-1], self.count, frame_count(self.plan.framing, shape))
        return ArraySpec(result_shape, self.plan.target_dtype)

    @property
    def cosines(self) -> CepstralBasis:
        return CepstralBasis(
            self.plan.values_per_frame, self.count, self.depth, self.lifter, self.plan.precision
        )

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        extras = self.plan.extras(others)
        if kernel := builder.backend.kernel(self.cosines):
            kernel(builder, bind_new_stft(builder, x, self.plan, extras), out)
        else:
            self._bind_cosines(builder, self._bind_decibels(builder, x, extras), out)
        if others:
            builder.compute(self._clear_the_rest, (x, *others, out))
            self.bind_fill(builder, x, others, out.swapped())

    def _bind_decibels(self, builder: Builder, x: View, extras: Extras) -> View:
        """Return the mel decibels, in the shape (..., bands, frames)."""
        shape = (*x.shape[:-1], self.plan.values_per_frame, self.plan.framing.frames(x.shape[-1]))
        decibels = builder.scratch(shape, self.plan.target_dtype)
        if self.depth is None:
            bind_clips(builder, x, extras, decibels.swapped(), self.plan.in_c_order())
        else:
            bind_floored(builder, x, extras, decibels.swapped(), self.plan, self.depth)
        return decibels

    def _bind_cosines(self, builder: Builder, decibels: View, out: View) -> None:
        cosines, bands = self.cosines, self.plan.values_per_frame
        dct = Transform(
            Kind.DCT2,
            bands,
            out.ndim - 2,
            self.plan.precision,
            scale=(2 * bands) ** -0.5,
            first_weight=0.5**0.5,
        )
        bind_cosine(builder, decibels, decibels, dct)
        builder.compute(_lift, (decibels, builder.table(CepstralBasis.lifts, out.dtype, cosines), out))

    def _clear_the_rest(self, runner: Runner, x: Array, lengths: Array, out: Array) -> None:
        out *= self.own_frames(runner, x, lengths).swapaxes(-1, -2)

    def backward(self, runner: Runner, gradient: Array, x: Array, extras: Extras) -> Array:
        gradient = gradient.swapaxes(-1, -2)
        if extras.lengths is not None:
            gradient = runner.xp.where(self.own_frames(runner, x, extras.lengths), gradient, 0)
        of_decibels = product(runner, gradient, frozen(self.cosines.basis().T))
        if self.depth is not None:
            pass_through_floor(runner, of_decibels, stft(runner, x, self.plan, extras), self.depth)
        return from_values(runner, of_decibels, x, self.plan, extras)


def _lift(runner: Runner, coefficients: Array, weights: Array, out: Array) -> None:
    runner.xp.multiply(coefficients[..., : len(weights), :], weights[:, None], out=out)
