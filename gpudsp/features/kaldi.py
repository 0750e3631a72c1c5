"""Kaldi's filter-bank features, with torchaudio's arguments."""

import math
from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import frozen
from .._core.arrays.kinds import Array, ArrayLike, shape_of
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.engine.time_axis import LAST
from .._core.features.speech import FilterBank
from .._core.frames.levels import Logarithm, Output
from .._core.frames.mel import GivenBank
from .._core.frames.plan import LONGEST_HOP, Framing, Stft, scrambled
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from ..spectral.lengths import ShortTimeEntries
from .kaldi_bank import BankOptions, kaldi_bank

_FLOOR = float(np.finfo(np.float32).eps)
_WINDOWS = ("povey", "hanning", "hamming", "blackman", "rectangular")


class _Options(NamedTuple):
    """The options as the user gave them."""

    sample_frequency: Option
    frame_length: Option
    frame_shift: Option
    snip_edges: Option
    min_duration: Option
    dither: Option
    seed: Option
    remove_dc_offset: Option
    preemphasis_coefficient: Option
    window_type: Option
    blackman_coeff: Option
    round_to_power_of_two: Option
    use_power: Option
    use_log_fbank: Option
    use_energy: Option
    raw_energy: Option
    energy_floor: Option
    htk_compat: Option
    subtract_mean: Option

    def flag(self, name: str) -> bool:
        return arguments.flag(name, getattr(self, name))

    def samples(self, name: str, sr: float, least: int) -> int:
        count = int(sr * arguments.positive(name, getattr(self, name)) * 0.001)
        if count < least:
            raise ValueError(
                f"{name} must be at least {least} sample(s) long, got {getattr(self, name)!r} ms"
            )
        if count >= LONGEST_HOP:
            raise ValueError(f"{name} must be under 2**56 samples long, got {getattr(self, name)!r} ms")
        return count


def _framing(given: _Options, sr: float) -> Framing:
    width, hop = given.samples("frame_length", sr, 2), given.samples("frame_shift", sr, 1)
    emphasis = arguments.not_negative("preemphasis_coefficient", given.preemphasis_coefficient)
    if emphasis > 1:
        raise ValueError(f"preemphasis_coefficient must be at most 1, got {emphasis}")
    seed = np.array([arguments.integer("seed", given.seed, 0) % 2**32], np.uint32)
    framing = Framing(
        width,
        hop,
        shortest=max(1, math.ceil(arguments.not_negative("min_duration", given.min_duration) * sr)),
        dither=arguments.not_negative("dither", given.dither),
        frame_emphasis=emphasis,
        seed=int(scrambled(seed)[0]),  # Frames count on from it, so neighbouring seeds must lie far apart.
    )
    if given.flag("snip_edges"):
        return framing
    # Each frame is centred on its hop, and a last hop counts if half of it is there.
    before = width // 2 - hop // 2
    return framing._replace(pad=before, pad_mode="symmetric", after=width - before + hop // 2 - hop)


def _window(given: _Options, width: int) -> Table:
    name = arguments.choice("window_type", given.window_type, _WINDOWS)
    if name == "blackman":
        weight, angles = (
            arguments.real("blackman_coeff", given.blackman_coeff),
            np.linspace(0, 2 * np.pi, width),
        )
        return np.asarray(weight - np.cos(angles) / 2 + (1 / 2 - weight) * np.cos(2 * angles))
    if name == "rectangular":
        return np.ones(width)
    plain = np.hamming(width) if name == "hamming" else np.hanning(width)
    return np.asarray(abs(plain) ** 0.85 if name == "povey" else plain)


def _energy(plan: Stft, given: _Options) -> Stft:
    """Plan a frame's energy, which by Parseval's theorem is one band over its whole spectrum."""
    weights = np.full((1, plan.bins), 1 / plan.n_fft)
    weights[:, 1 : (plan.n_fft + 1) // 2] *= 2
    floor = max(_FLOOR, arguments.not_negative("energy_floor", given.energy_floor))
    plan = plan._replace(
        output=Output.POWER, mel=GivenBank(frozen(weights), plan.n_fft), log=Logarithm(1, floor)
    )
    if not given.flag("raw_energy"):
        return plan
    boxcar = np.ones(plan.framing.width, plan.precision.real).tobytes()
    return plan._replace(framing=plan.framing._replace(frame_emphasis=0.0), window_bytes=boxcar)


@entry("x", call_name="features.fbank")
def _fbank(x: Array, *options: Option) -> Request:
    given, bank = _Options(*options[: len(_Options._fields)]), BankOptions(*options[len(_Options._fields) :])
    if x.dtype.kind == "c":
        raise TypeError(f"x must be real, got dtype {x.dtype}")
    sr, precision = (
        arguments.positive("sample_frequency", given.sample_frequency),
        precision_of(x.dtype, SINGLE),
    )
    framing = _framing(given, sr)
    if axis_length(x.shape) < framing.width and given.flag("snip_edges") and framing.shortest == 1:
        raise ValueError(
            f"x has {x.shape[-1]} samples, fewer than the {framing.width} of frame_length; see axis"
        )
    n_fft = 1 << (framing.width - 1).bit_length() if given.flag("round_to_power_of_two") else framing.width
    plan = Stft(
        framing,
        n_fft,
        window_bytes=_window(given, framing.width).astype(precision.real).tobytes(),
        precision=precision,
        sample_dtype=sample_dtype(x.dtype, precision),
        output=Output.POWER if given.flag("use_power") else Output.MAGNITUDE,
        mel=kaldi_bank(sr, n_fft, bank),
        detrend="constant" if given.flag("remove_dc_offset") else None,
        log=Logarithm(1, _FLOOR) if given.flag("use_log_fbank") else None,
    )
    energy = _energy(plan, given) if given.flag("use_energy") else None
    operation = FilterBank(plan, energy, given.flag("htk_compat"), given.flag("subtract_mean"))
    return Request(operation, lambda shape: shape[-1] >= framing.width)


def _one_channel(x: ArrayLike, channel: Option) -> ArrayLike:
    shape = shape_of(x)
    if len(shape) < 2 or not 0 <= arguments.integer("channel", channel) < shape[-2]:
        raise ValueError(
            f"channel must be -1, or one of x's last axis but one, got {channel} for shape {shape}"
        )
    return (x if hasattr(x, "shape") else np.asarray(x))[..., channel, :]


_FBANK = ShortTimeEntries(_fbank)


@preparable
def fbank(
    x: ArrayT | Numbers,
    *,
    num_mel_bins: int = 23,
    sample_frequency: float = 16000.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    snip_edges: bool = True,
    min_duration: float = 0.0,
    dither: float = 0.0,
    seed: int = 0,
    remove_dc_offset: bool = True,
    preemphasis_coefficient: float = 0.97,
    window_type: str = "povey",
    blackman_coeff: float = 0.42,
    round_to_power_of_two: bool = True,
    low_freq: float = 20.0,
    high_freq: float = 0.0,
    vtln_low: float = 100.0,
    vtln_high: float = -500.0,
    vtln_warp: float = 1.0,
    use_power: bool = True,
    use_log_fbank: bool = True,
    use_energy: bool = False,
    raw_energy: bool = True,
    energy_floor: float = 1.0,
    htk_compat: bool = False,
    subtract_mean: bool = False,
    channel: int = -1,
    lengths: ArrayLike = None,
    fill: float = 0.0,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """Kaldi's filter-bank features, as `torchaudio.compliance.kaldi.fbank`, for a batch and in one kernel.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real or integer. Most models that were trained with Kaldi expect the range of 16-bit integers.
    num_mel_bins : int
    sample_frequency : float
        In hertz.
    frame_length, frame_shift : float
        In milliseconds.
    snip_edges : bool
        Take only whole frames. Otherwise there is one for each shift, and the ends are mirrored.
    min_duration : float
        In seconds. A shorter signal has no frames.
    dither : float
        The standard deviation of nearly Gaussian noise that is added to each frame.
    seed : int
        Of that noise. It is the same for every signal of a batch, and on every backend.
    remove_dc_offset : bool
        Take away each frame's mean.
    preemphasis_coefficient : float
        The share of each sample that is then taken from the next, within the frame.
    window_type : {"povey", "hanning", "hamming", "blackman", "rectangular"}
    blackman_coeff : float
        The constant term of that window.
    round_to_power_of_two : bool
        Pad each frame with zeros to such a length.
    low_freq, high_freq : float
        The bank's ends, in hertz. A `high_freq` of 0 or less counts from the Nyquist frequency.
    vtln_low, vtln_high, vtln_warp : float
        Between the first two, frequencies are divided by the last.
    use_power, use_log_fbank : bool
        Sum powers rather than magnitudes, and take the natural logarithm.
    use_energy : bool
        Add the logarithm of each frame's energy as the first band, which takes a second pass.
    raw_energy : bool
        Measure that before the pre-emphasis and the window.
    energy_floor : float
    htk_compat : bool
        Put the energy last.
    subtract_mean : bool
        Take away each band's mean over the signal's own frames.
    channel : int
        Take only ``x[..., channel, :]``. With -1, every channel is an item of the batch.
    lengths : array_like of int, optional
        The samples in each signal, as for `gpudsp.stft`.
    fill, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., frames, num_mel_bins)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.fbank(np.ones((4, 16000), np.float32), num_mel_bins=80).shape
    (4, 98, 80)
    """
    x = x if channel == -1 else _one_channel(x, channel)
    options = (
        *(sample_frequency, frame_length, frame_shift, snip_edges, min_duration, dither, seed),
        *(remove_dc_offset, preemphasis_coefficient, window_type, blackman_coeff, round_to_power_of_two),
        *(use_power, use_log_fbank, use_energy, raw_energy, energy_floor, htk_compat, subtract_mean),
        *(num_mel_bins, low_freq, high_freq, vtln_low, vtln_high, vtln_warp),
    )
    if lengths is None and axis is LAST:
        return _FBANK.by_default(x, *options, out=out)
    return _FBANK.in_general(x, options, axis, lengths, fill, out)
