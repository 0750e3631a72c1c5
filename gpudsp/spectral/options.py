"""Checks the options that the short-time functions share, and makes their plans."""

from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, axis_length
from .._core.cache import cached
from .._core.plans.framing import Framing, Output, Stft
from .._core.plans.line import PAD_MODES, sample_dtype
from .._core.plans.mel import MelBank
from .._core.plans.precision import SINGLE, DType, precision_of
from .._core.plans.synthesis import Istft, refuse_gaps
from .._core.plans.twiddles import Table
from .._core.plans.windows import Window, window_values


class Level(NamedTuple):
    """What is kept of each spectrum."""

    output: Output = Output.SPECTRUM
    exponent: float | None = None
    mel: MelBank | None = None


SPECTRA = Level()


class Settings(NamedTuple):
    framing: Framing
    window: Table  # float64, of n_fft samples
    synthesis_window: Table

    def frames(self, x: Array) -> int:
        """How many frames the signals `x` give; an error if none."""
        frames = self.framing.frames(axis_length(x))
        if frames == 0:
            raise ValueError(
                f"x has {x.shape[-1]} samples, fewer than n_fft={self.framing.width}; use center=True "
                "or a smaller n_fft"
            )
        return frames

    def forward_plan(self, dtype: DType, kept: Level = SPECTRA) -> Stft:
        if kept.mel and dtype.kind == "c":
            raise TypeError(f"x must be real for mel bands, got dtype {dtype}")
        precision = precision_of(dtype, SINGLE)
        window = self.window.astype(precision.real).tobytes()
        return Stft(
            self.framing, self.framing.width, window, precision, sample_dtype(dtype, precision), *kept
        )

    def inverse_plan(self, spectra: Array) -> Istft:
        """For spectra (..., bins, frames)."""
        n_fft, bins = self.framing.width, bins_of(spectra)
        if bins not in (n_fft // 2 + 1, n_fft):
            raise ValueError(
                f"spectra must have {n_fft // 2 + 1} bins for n_fft={n_fft}, or {n_fft} if two-sided, "
                f"got {bins}"
            )
        windows = self.synthesis_window.tobytes(), (self.window * self.synthesis_window).tobytes()
        return _without_gaps(
            Istft(
                n_fft, self.framing.hop, *windows, precision_of(spectra.dtype, SINGLE), bins != n_fft // 2 + 1
            )
        )

    def natural_length(self, frames: int) -> int:
        width, hop, pad, _ = self.framing
        return (frames - 1) * hop + width - 2 * pad


def bins_of(spectra: Array) -> int:
    if spectra.ndim < 2:
        raise ValueError(f"spectra must have the shape (..., bins, frames), got {spectra.shape}")
    return int(spectra.shape[-2])


@cached
def _without_gaps(plan: Istft) -> Istft:
    refuse_gaps(np.frombuffer(plan.product_bytes), plan.hop)
    return plan


def settings(
    n_fft: Any,
    hop_length: Any = None,
    win_length: Any = None,
    window: Window = "hann",
    center: Any = True,
    pad_mode: Any = "constant",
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
    return Settings(
        framing,
        analysis,
        _centred(window_values(synthesis_window, win_length, name="synthesis_window"), n_fft),
    )


def _centred(window: Table, n_fft: int) -> Table:
    margin = n_fft - len(window)
    return np.pad(window, (margin // 2, margin - margin // 2)) if margin else window


def level(power: Any, db: Any, mel: MelBank | None = None) -> Level:
    power = arguments.positive("power", power)
    if not arguments.flag("db", db):
        return Level(
            Output.MAGNITUDE if power == 1 else Output.POWER, None if power in (1, 2) else power / 2, mel
        )
    # A bin's magnitude and power have one level, but sums of them do not.
    if power not in ((2,) if mel else (1, 2)):
        raise ValueError(f"with db=True, power must be {'2' if mel else '1 or 2'}, got {power}")
    return Level(Output.DECIBELS, None, mel)
