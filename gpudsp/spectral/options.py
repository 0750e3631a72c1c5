"""Checks the options that the short-time functions share, and makes their plans."""

from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import DType, Shape
from .._core.cache import cached
from .._core.plans.framing import Framing, Output, Stft
from .._core.plans.line import PAD_MODES, sample_dtype
from .._core.plans.mel import Bank
from .._core.plans.precision import SINGLE, precision_of
from .._core.plans.synthesis import Istft, refuse_gaps
from .._core.plans.twiddles import Table
from .._core.plans.windows import Window, window_values
from .._core.run.keys import checked_value


@checked_value
class Level(NamedTuple):
    """What is kept of each spectrum."""

    output: Output = Output.SPECTRUM
    exponent: float | None = None
    mel: Bank | None = None


SPECTRA = Level()


@checked_value
class Settings(NamedTuple):
    """Pickles of `STFT` from release 0.1.0 hold three fields in this order, with the windows as arrays."""

    framing: Framing
    window: FrozenArray  # float64, of n_fft samples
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
        width, hop, pad, _ = self.framing
        return (frames - 1) * hop + width - 2 * pad


def bins_of(shape: Shape) -> int:
    if len(shape) < 2:
        raise ValueError(f"spectra must have the shape (..., bins, frames), got {shape}")
    return int(shape[-2])


@cached
def _without_gaps(plan: Istft) -> Istft:
    refuse_gaps(np.frombuffer(plan.product_bytes), plan.hop)
    return plan


def settings(
    n_fft: Option,
    hop_length: Option = None,
    win_length: Option = None,
    window: Window = "hann",
    center: Option = True,
    pad_mode: Option = "constant",
    synthesis_window: Window = None,
) -> Settings:
    n_fft = arguments.integer("n_fft", n_fft, 1)
    win_length = n_fft if win_length is None else arguments.integer("win_length", win_length, 1)
    if win_length > n_fft:
        raise ValueError(f"win_length must be at most n_fft={n_fft}, got {win_length}")
    hop = max(win_length // 4, 1) if hop_length is None else arguments.integer("hop_length", hop_length, 1)
    pad = n_fft // 2 if arguments.flag("center", center) else 0
    framing = Framing(n_fft, hop, pad, arguments.choice("pad_mode", pad_mode, PAD_MODES))
    analysis = _centred(window_values(window, win_length), n_fft)
    if synthesis_window is None:
        return Settings(framing, analysis, analysis)
    synthesis = window_values(synthesis_window, win_length, name="synthesis_window")
    return Settings(framing, analysis, _centred(synthesis, n_fft))


def _centred(window: Table, n_fft: int) -> FrozenArray:
    margin = n_fft - len(window)
    return frozen(np.pad(window.astype(float), (margin // 2, margin - margin // 2)))


def level(power: Option, db: Option, mel: Bank | None = None) -> Level:
    power = arguments.positive("power", power)
    if not arguments.flag("db", db):
        if power == 1:
            return Level(Output.MAGNITUDE, mel=mel)
        return Level(Output.POWER, exponent=None if power == 2 else power / 2, mel=mel)
    # A bin's magnitude and power have one level, but sums of them do not.
    if power not in ((2,) if mel else (1, 2)):
        raise ValueError(f"with db=True, power must be {'2' if mel else '1 or 2'}, got {power}")
    return Level(Output.DECIBELS, None, mel)
