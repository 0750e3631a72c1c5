"""Checks the options that the short-time functions share, and makes their plans."""

import math
from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import DType, Shape
from .._core.axes.line import PAD_MODES
from .._core.cache import cached
from .._core.engine.keys import checked_value
from .._core.frames.levels import DECIBELS, POWER_FLOOR, Logarithm, Output
from .._core.frames.mel import Bank
from .._core.frames.plan import LONGEST_HOP, Framing, Stft
from .._core.frames.windows import Window, window_values
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from .._core.stored import stored_as
from .._core.synthesis.plan import Istft, natural_length, refuse_gaps


@checked_value
class Level(NamedTuple):
    """Says what is kept of each spectrum."""

    output: Output = Output.SPECTRUM
    exponent: float | None = None
    mel: Bank | None = None
    log: Logarithm | None = None


SPECTRA = Level()

_LONGEST_PAD = 1 << 30  # A border counts in 32 bits.
_LOG_SCALES = {"ln": 1.0, "log10": 1 / math.log(10)}
_LEAST_SQUARABLE = 1e-18  # This holds in single precision.


@stored_as("short-time settings")
@checked_value
class StftSettings(NamedTuple):
    """Says how a signal is cut into frames, and the windows of both directions."""

    framing: Framing
    window: FrozenArray  # It has n_fft samples of float64.
    synthesis_window: FrozenArray

    def forward_plan(self, dtype: DType, kept: Level = SPECTRA) -> Stft:
        if kept.mel and dtype.kind == "c":
            raise TypeError(f"x must be real for mel bands, got dtype {dtype}")
        precision = precision_of(dtype, SINGLE)
        return Stft(
            self.framing,
            n_fft=self.framing.width,
            window_bytes=self.window.values().astype(precision.real).tobytes(),
            precision=precision,
            sample_dtype=sample_dtype(dtype, precision),
            output=kept.output,
            exponent=kept.exponent,
            mel=kept.mel,
            log=kept.log,
        )

    def inverse_plan(self, bins: int, dtype: DType) -> Istft:
        n_fft = self.framing.width
        if bins not in (n_fft // 2 + 1, n_fft):
            raise ValueError(
                f"spectra must have {n_fft // 2 + 1} bins for n_fft={n_fft}, or {n_fft} if two-sided, "
                f"got {bins}"
            )
        plan = Istft(
            n_fft,
            self.framing.hop,
            window_bytes=self.synthesis_window.raw,
            product_bytes=(self.window.values() * self.synthesis_window.values()).tobytes(),
            precision=precision_of(dtype, SINGLE),
            is_complex=bins != n_fft // 2 + 1,
        )
        return _without_gaps(plan)

    def natural_length(self, frames: int) -> int:
        return natural_length(frames, self.framing.width, self.framing.hop, self.framing.pad)


def bins_of(shape: Shape) -> int:
    if len(shape) < 2:
        raise ValueError(f"spectra must have the shape (..., bins, frames), got {shape}")
    return int(shape[-2])


@cached
def _without_gaps(plan: Istft) -> Istft:
    refuse_gaps(np.frombuffer(plan.product_bytes), plan.hop)
    return plan


def frame_width(n_fft: Option) -> int:
    width = arguments.integer("n_fft", n_fft, 1)
    if width >= _LONGEST_PAD:
        raise ValueError(f"n_fft must be under 2**30, got {width}")
    return width


def settings(
    n_fft: Option,
    hop_length: Option = None,
    win_length: Option = None,
    window: Window = "hann",
    center: Option = True,
    pad_mode: Option = "constant",
    pad: Option = None,
    preemphasis: Option = 0.0,
    *,
    synthesis_window: Window = None,
) -> StftSettings:
    n_fft = frame_width(n_fft)
    win_length = n_fft if win_length is None else arguments.count("win_length", win_length, 1)
    if win_length > n_fft:
        raise ValueError(f"win_length must be at most n_fft={n_fft}, got {win_length}")
    hop = max(win_length // 4, 1) if hop_length is None else hop_length
    framing = framing_of(n_fft, hop, center, pad_mode, pad, preemphasis)
    analysis = _centred(window_values(window, win_length), n_fft)
    if synthesis_window is None:
        return StftSettings(framing, analysis, analysis)
    synthesis = window_values(synthesis_window, win_length, name="synthesis_window")
    return StftSettings(framing, analysis, _centred(synthesis, n_fft))


def framing_of(
    n_fft: Option,
    hop_length: Option,
    center: Option,
    pad_mode: Option,
    pad: Option,
    preemphasis: Option = 0.0,
) -> Framing:
    width, hop = frame_width(n_fft), arguments.integer("hop_length", hop_length, 1)
    if hop >= LONGEST_HOP:
        raise ValueError(f"hop_length must be under 2**56, got {hop}")
    before, after = _pads(pad, width // 2 if arguments.flag("center", center) else 0)
    mode, emphasis = (
        arguments.choice("pad_mode", pad_mode, PAD_MODES),
        arguments.real("preemphasis", preemphasis),
    )
    return Framing(width, hop, before, mode, None if after == before else after, emphasis=emphasis)


def _pads(pad: Option, default: int) -> tuple[int, int]:
    pair = pad if isinstance(pad, tuple | list) else (default if pad is None else pad,) * 2
    if len(pair) != 2:
        raise ValueError(f"pad must be a number of samples, or two as (before, after), got {pad!r}")
    before, after = (arguments.integer("pad", each, 0) for each in pair)
    if max(before, after) >= _LONGEST_PAD:
        raise ValueError(f"pad must be under 2**30, got {pad!r}")
    return before, after


def _centred(window: Table, n_fft: int) -> FrozenArray:
    margin = n_fft - len(window)
    return frozen(np.pad(window.astype(float), (margin // 2, margin - margin // 2)))


def _logarithm(log: Option, floor: Option) -> Logarithm | None:
    if arguments.choice("log", log, (None, *_LOG_SCALES)) is not None:
        return Logarithm(
            _LOG_SCALES[log], POWER_FLOOR if floor is None else arguments.positive("floor", floor)
        )
    if floor is not None:
        raise ValueError(f"floor must be None unless log is given, got {floor!r}")
    return None


def level(
    power: Option, db: Option, mel: Bank | None = None, log: Option = None, floor: Option = None
) -> Level:
    power, logarithm = arguments.positive("power", power), _logarithm(log, floor)
    if arguments.flag("db", db):
        if logarithm:
            raise ValueError(f"log must be None with db=True, got {log!r}")
        # A bin's magnitude and power have one level, but sums of them do not.
        if power not in ((2,) if mel else (1, 2)):
            raise ValueError(f"with db=True, power must be {'2' if mel else '1 or 2'}, got {power}")
        return Level(Output.POWER, None, mel, DECIBELS)
    if power == 1 and (mel or not logarithm):
        return Level(Output.MAGNITUDE, None, mel, logarithm)
    if power == 1 and logarithm and logarithm.floor >= _LEAST_SQUARABLE:  # This spares the root.
        return Level(Output.POWER, log=Logarithm(logarithm.scale / 2, logarithm.floor**2))
    return Level(Output.POWER, None if power == 2 else power / 2, mel, logarithm)
