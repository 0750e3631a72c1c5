"""The gradient of signals, from that of their frames' spectra or values (..., frames, bins or bands)."""

from dataclasses import dataclass
from typing import Any

from ..arrays.kinds import Array, DType, Shape
from ..axes.lengths import for_each_signal
from ..axes.padding import Span, fitted, overlap_add, padded_span
from ..axes.periodic import folded
from ..engine.batches import along_one_axis, cells_per_chunk, chunks
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation
from ..engine.program import Builder, Runner
from ..fft.transform import ifft, irfft, weigh_inner_bins
from .backward_plan import Backward
from .composed_levels import gradient_of_power, power_of
from .conditioning import unconditioned, undo_emphasis
from .levels import Output
from .plan import NO_EXTRAS, Extras, Stft
from .stft import each_clip, one_length_each, stft
from .weights import window_of


@dataclass(frozen=True)
class SignalGradient(Operation):
    """Gives the signals' gradient, from that of their frames' values, the signals and the plan's extras.

    Spectra are linear in the signals, so those are left out, and their `length` is given instead.
    """

    plan: Stft
    is_frame_major: bool  # The gradient is (..., frames, values), and not (..., values, frames).
    length: int | None = None

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        signals = (self.plan.sample_dtype,) if self.length is None else ()
        return self.plan.target_dtype, *signals, *self.plan.extra_dtypes

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        signals = others[0] if self.length is None else (*shape[:-2], self.length)
        return ArraySpec(signals, self.plan.precision.like(self.plan.sample_dtype))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        gradient = x if self.is_frame_major else x.swapped()
        if not builder.backend.kernel(Backward(self.plan)):
            builder.compute(self._compose, (out, gradient, *others))
        elif self.length is None:
            _bind_of_values(builder, gradient, *others, out, self.plan)
        else:
            _bind_of_spectra(builder, gradient, *others, out, self.plan)

    def _compose(self, runner: Runner, out: Array, gradient: Array, *others: Array) -> None:
        if self.length is None:
            out[...] = from_values(runner, gradient, others[0], self.plan, self.plan.extras(others[1:]))
        else:
            out[...] = from_spectra(runner, gradient, self.plan, self.length, self.plan.extras(others))


def flattened(x: Array, item_axes: int = 1) -> Array:
    return x.reshape(-1, *x.shape[-item_axes:])


def bind_fused(
    builder: Builder, gradient: View, x: View, other: View, extras: Extras, out: View, plan: Backward
) -> None:
    """Bind the backward kernel, which the backend must have. `x` and `other` each have one batch axis."""
    kernel = builder.backend.kernel(plan)
    assert kernel is not None
    gradient, extras = along_one_axis(builder, gradient, 2), one_length_each(builder, out, extras)
    kernel(builder, gradient, x, other, extras, along_one_axis(builder, out))
    if emphasis := plan.frames.framing.emphasis:
        builder.add(undo_emphasis, (out,), emphasis)


def _bind_of_values(builder: Builder, gradient: View, x: View, *rest: Any) -> None:
    *others, out, plan = rest
    signals = along_one_axis(builder, x)
    bind_fused(builder, gradient, signals, signals, plan.extras(others), out, Backward(plan))


def _bind_of_spectra(builder: Builder, gradient: View, *rest: Any) -> None:
    *others, out, plan = rest
    # The kernel needs only the shape of the signals.
    signals = View(gradient.buffer, along_one_axis(builder, out).shape, (0, 0), out.dtype)
    bind_fused(builder, gradient, signals, signals, plan.extras(others), out, Backward(plan))


def from_spectra(
    runner: Runner, gradient: Array, plan: Stft, length: int, extras: Extras = NO_EXTRAS
) -> Array:
    """Apply the adjoint of the STFT of `length` samples."""
    shape = *gradient.shape[:-2], length
    if runner.backend.kernel(Backward(plan)):
        return runner.run(
            _bind_of_spectra, (gradient, *extras.given, runner.empty(shape, plan.precision.real)), plan
        )
    if extras.lengths is None:
        return _add_frames(runner, gradient.copy(), plan, length, extras)
    # These stand for the signals, of which only the shape is needed.
    rows = runner.xp.broadcast_to(runner.empty((1,), plan.precision.real), shape)
    return _clip_by_clip(runner, gradient, rows, plan, extras)


def from_values(runner: Runner, gradient: Array, x: Array, plan: Stft, extras: Extras = NO_EXTRAS) -> Array:
    if plan.framing.fixed_length:
        return _of_a_fixed_length(runner, gradient, x, plan, extras)
    if runner.backend.kernel(Backward(plan)):
        out = runner.empty(x.shape, plan.precision.real)
        return runner.run(_bind_of_values, (gradient, x, *extras.given, out), plan)
    if extras.lengths is not None:
        return _clip_by_clip(runner, gradient, x, plan, extras)
    out = runner.empty(x.shape, plan.precision.like(x.dtype))
    gradients, signals, results = flattened(gradient, 2), flattened(x), flattened(out)
    at_once = cells_per_chunk(runner.backend, gradient.shape[-2] * plan.frame_bytes)
    for rows, _ in chunks(len(signals), 1, at_once):
        spectra = spectra_of(runner, signals[rows], plan, extras)
        results[rows] = by_chain_rule(runner, gradients[rows], spectra, plan, x.shape[-1], extras)
    return out


def _of_a_fixed_length(runner: Runner, gradient: Array, x: Array, plan: Stft, extras: Extras) -> Array:
    """Each signal is cut to that length, or continued with zeros from its own length on."""
    xp, axis, is_own = runner.xp, x.ndim - 1, None
    if extras.lengths is not None:
        is_own = xp.arange(x.shape[-1]) < for_each_signal(runner, extras.lengths, x)[..., None]
        x = xp.where(is_own, x, 0)
    whole = fitted(runner, x, axis, plan.framing.fixed_length)
    rest = plan._replace(framing=plan.framing._replace(fixed_length=0, is_ragged=False))
    result = fitted(
        runner, from_values(runner, gradient, whole, rest, extras._replace(lengths=None)), axis, x.shape[-1]
    )
    return result if is_own is None else xp.where(is_own, result, 0)


def _clip_by_clip(runner: Runner, gradient: Array, x: Array, plan: Stft, extras: Extras) -> Array:
    out, alone = runner.xp.zeros(x.shape, plan.precision.like(plan.sample_dtype)), plan.of_one_clip()
    weights = extras._replace(lengths=None)
    for index, length, frames in each_clip(x, for_each_signal(runner, extras.lengths, x), plan.framing):
        own = gradient[index][:frames]
        if plan.output == Output.SPECTRUM:
            out[index][:length] = from_spectra(runner, own, alone, length, weights)
        else:
            out[index][:length] = from_values(runner, own, x[index][:length], alone, weights)
    return out


def spectra_of(runner: Runner, x: Array, plan: Stft, extras: Extras) -> Array:
    of_spectra = plan._replace(output=Output.SPECTRUM, exponent=None, mel=None, log=None)
    return stft(runner, x, of_spectra, extras._replace(bank=None))


def by_chain_rule(
    runner: Runner, gradient: Array, spectra: Array, plan: Stft, length: int, extras: Extras, floor: float = 0
) -> Array:
    """Return the signals' gradient, given that of the values of their `spectra`, which are overwritten."""
    spectra *= 2 * gradient_of_power(runner, gradient, power_of(spectra), plan, extras, floor)
    return _add_frames(runner, spectra, plan, length, extras)


def _add_frames(runner: Runner, spectra: Array, plan: Stft, length: int, extras: Extras) -> Array:
    """Take the forward transform's steps, each transposed and in the other order.

    This overwrites `spectra`.
    """
    framing, (before, after) = plan.framing, plan.framing.borders
    if plan.is_complex:
        frames = ifft(runner, spectra, scale=1.0)
    else:
        weigh_inner_bins(spectra, -1, plan.n_fft, 1 / 2)
        frames = irfft(runner, spectra, plan.n_fft, scale=1.0)
    frames = frames[..., : framing.width] * window_of(runner, plan, extras)
    hops = overlap_add(runner.xp, unconditioned(runner, frames, plan), framing.hop)
    start = framing.pad - before
    padded = padded_span(
        runner.xp,
        hops.reshape(*hops.shape[:-2], -1),
        Span(start, start + before + length + after),
        hops.dtype,
    )
    result = folded(runner, padded, before, length, framing.pad_mode)
    undo_emphasis(result, framing.emphasis)
    return result
