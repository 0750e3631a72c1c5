"""The forms of the operations on frames."""

import numpy as np
import torch
from torch import Tensor

from ..estimates.density import Density
from ..features.cepstrum import Cepstrum
from ..features.speech import FilterBank, NearThePeak
from ..frames.composed_levels import exponent_of_power
from ..frames.conditioning import unit_ramp
from ..frames.levels import DECIBELS, Output
from ..frames.mel import SourceBank
from ..frames.plan import Extras, Framing, Stft
from ..frames.spectrogram import Spectrogram
from ..loss.distances import Distances
from ..loss.total import LossOfSums
from ..music.decibels import Decibels
from ..synthesis.istft import Synthesis
from ..synthesis.plan import Istft
from ..synthesis.ragged import RaggedSynthesis
from .arithmetic import Parts, joined, parts_of, power_of, product, swapped
from .borders import aligned, stretch, zeroed_from
from .dispatch import Given, NoPlainFormError, form
from .fourier import combined, of_real
from .frames import Cutting, centred, filled, frame_counts, framed, levels_of, near_the_peak
from .loss import distance_sums, magnitudes_of, weighted_terms
from .synthesis import signals_of
from .tables import constant


def cutting_of(framing: Framing) -> Cutting:
    if framing.zeros or framing.dither:
        raise NoPlainFormError
    return Cutting(
        framing.width, framing.hop, framing.pad, framing.end_pad, framing.pad_mode, framing.shortest
    )


def _extras(plan: Stft, x: Tensor, given: Given) -> Extras:
    """Return the lengths, the window of a whole frame and the bank, wherever the call has them."""
    lengths, window, bank = plan.extras(given.others)
    window = given.weights.window if window is None else window
    bank = given.weights.bank if bank is None else bank
    if bank is None and plan.mel and not isinstance(plan.mel, SourceBank):
        bank = constant(plan.mel.weights().T, x)
    return Extras(
        None if lengths is None else aligned(lengths, x),
        constant(plan.window, x) if window is None else centred(window, plan.framing.width),
        bank,
    )


def _conditioned_frames(x: Tensor, plan: Stft, lengths: Tensor | None) -> Tensor:
    framing = plan.framing
    if framing.fixed_length:
        x, lengths = stretch(zeroed_from(x, lengths), 0, framing.fixed_length), None
    if framing.emphasis:
        x = x - framing.emphasis * torch.nn.functional.pad(x, [1, 0])[..., :-1]
    frames = framed(x, cutting_of(framing), lengths)
    if callable(plan.detrend):
        raise NoPlainFormError
    if plan.detrend:
        frames = frames - frames.mean(-1, keepdim=True)
    if plan.detrend == "linear" and framing.width > 1:
        ramp = constant(unit_ramp(framing.width), x)
        frames = frames - (frames * ramp).sum(-1, keepdim=True) * ramp
    if framing.frame_emphasis:
        frames = frames - framing.frame_emphasis * torch.cat([frames[..., :1], frames[..., :-1]], -1)
    return frames


def planned_spectra(x: Tensor, plan: Stft, extras: Extras) -> Parts:
    """Return (..., frames, bins)."""
    if plan.factors:
        raise NoPlainFormError

    def of_part(part: Tensor) -> Parts:
        frames = _conditioned_frames(part, plan, extras.lengths)
        return of_real(frames * extras.window.to(frames), plan.n_fft, is_half=not plan.is_complex)

    return combined(*map(of_part, parts_of(x))) if plan.is_complex else of_part(x)


def _levels(x: Tensor, plan: Stft, extras: Extras) -> Tensor:
    levels = levels_of(power_of(planned_spectra(x, plan, extras)), exponent_of_power(plan), extras.bank)
    return plan.log.scale * levels.clamp(min=plan.log.floor_in(plan.precision)).log() if plan.log else levels


@form.register
def _spectrogram(operation: Spectrogram, x: Tensor, given: Given) -> Tensor:
    plan, cutting = operation.plan, cutting_of(operation.plan.framing)
    extras = _extras(plan, x, given)
    if plan.output != Output.SPECTRUM:
        return filled(_levels(x, plan, extras), cutting, extras.lengths, operation.fill).transpose(-1, -2)
    real, imag = planned_spectra(x, plan, extras)
    own = Parts(
        filled(real, cutting, extras.lengths, operation.fill), filled(imag, cutting, extras.lengths, 0)
    )
    return joined(swapped(own))


@form.register
def _cepstrum(operation: Cepstrum, x: Tensor, given: Given) -> Tensor:
    plan, cutting = operation.plan, cutting_of(operation.plan.framing)
    extras = _extras(plan, x, given)
    decibels = filled(_levels(x, plan, extras), cutting, extras.lengths, plan.framing.fill)
    if operation.depth is not None:
        decibels = near_the_peak(decibels, operation.depth)
    coefficients = product(decibels, constant(operation.cosines.basis().T, x))
    return filled(coefficients, cutting, extras.lengths, operation.fill).transpose(-1, -2)


@form.register
def _near_the_peak(operation: NearThePeak, x: Tensor, given: Given) -> Tensor:
    levels = _levels(x, operation.plan, _extras(operation.plan, x, given))
    return near_the_peak(levels, operation.depth).transpose(-1, -2)


@form.register
def _filter_bank(operation: FilterBank, x: Tensor, given: Given) -> Tensor:
    plans = [plan for plan in (operation.energy, operation.plan) if plan]
    parts = [_levels(x, plan, _extras(plan, x, given)) for plan in plans]
    values = torch.cat(parts[::-1] if operation.has_energy_last else parts, -1)
    cutting, lengths = cutting_of(operation.plan.framing), _extras(operation.plan, x, given).lengths
    if operation.subtracts_mean:
        counts = (
            values.shape[-2] if lengths is None else frame_counts(lengths, cutting).clamp(min=1)[..., None]
        )
        values = values - filled(values, cutting, lengths, 0).sum(-2, keepdim=True) / counts
    return filled(values, cutting, lengths, operation.fill)


@form.register
def _density(operation: Density, x: Tensor, given: Given) -> Tensor:
    plan = operation.plan
    if plan.is_cross or operation.is_median or operation.one_segment or operation.bins != plan.frames.bins:
        raise NoPlainFormError
    rows = x.movedim(operation.axis, -1)
    powers = torch.stack(
        [_levels(rows, each, _extras(each, rows, given)) for each in plan.under_each_taper()]
    ).sum(0)
    average = powers.amax(-2) if plan.is_max else powers.mean(-2)
    return (average * constant(plan.weights(1), x)).movedim(-1, operation.axis)


@form.register
def _decibels(operation: Decibels, x: Tensor, given: Given) -> Tensor:
    if callable(operation.reference):
        raise NoPlainFormError
    levels = DECIBELS.scale * x.clamp(min=operation.least).log()
    if operation.depth is not None:
        levels = near_the_peak(levels, operation.depth)
    if operation.reference is None:
        return levels - levels.amax((-2, -1)[-x.ndim :] if x.ndim else (), keepdim=True)
    return levels - operation.level_of(operation.reference)


def synthesised(
    spectra: Parts, plan: Istft, start: int, length: int, lengths: Tensor | None, window: Tensor | None = None
) -> Tensor:
    """Return the signals of spectra (..., frames, bins). Any `window` is that of both directions."""
    if window is None:
        window, products = (
            constant(np.frombuffer(each), spectra.real) for each in (plan.window_bytes, plan.product_bytes)
        )
    else:
        window = centred(window, plan.n_fft).to(spectra.real)
        products = window.square()
    cutting = Cutting(plan.n_fft, plan.hop, start, start, "constant")
    return signals_of(spectra, window, products, cutting, length, lengths, plan.is_complex, plan.least_sum)


@form.register
def _synthesis(operation: Synthesis, x: Tensor, given: Given, lengths: Tensor | None = None) -> Tensor:
    window = given.others[0] if given.others else given.weights.window
    length = operation.result(tuple(x.shape)).shape[-1]
    return synthesised(swapped(parts_of(x)), operation.plan, operation.start, length, lengths, window)


@form.register
def _ragged_synthesis(operation: RaggedSynthesis, x: Tensor, given: Given) -> Tensor:
    lengths, *window = given.others
    return _synthesis(operation.whole, x, given._replace(others=window), aligned(lengths, x)[..., 0])


@form.register
def _distances(operation: Distances, x: Tensor, given: Given) -> Tensor:
    (y, *others), plan, distance = given.others, operation.plan, operation.distance
    _, window, bank = _extras(plan, x, given._replace(others=others))
    whole_frame = centred(window, plan.n_fft)
    margin = (plan.n_fft - plan.framing.width) // 2  # The plan may leave out the zeros round a short window.
    cutting = Cutting(
        plan.n_fft,
        plan.framing.hop,
        plan.framing.pad + margin,
        plan.framing.pad + margin,
        plan.framing.pad_mode,
    )
    first, second = (magnitudes_of(each, whole_frame, bank, cutting, distance.floor) for each in (x, y))
    return distance_sums(first, second, distance.squares_logs)


@form.register
def _loss(operation: LossOfSums, x: Tensor, given: Given) -> Tensor:
    plan = operation.plan
    weights = [plan.convergence, plan.log_magnitude, plan.magnitude]
    terms = [
        weighted_terms(x[place], weights, plan.is_squared, count) for place, count in enumerate(plan.counts)
    ]
    return torch.stack(terms).mean()
