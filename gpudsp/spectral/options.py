"""Checks the options that the short-time functions share, and makes their plan."""

from typing import Any, NamedTuple

import numpy as np

from .. import arguments
from ..arrays import Array, axis_length
from ..plans.framing import INTEGER_SAMPLES, PAD_MODES, Framing, Output, Stft
from ..plans.precision import SINGLE, precision_of
from ..plans.twiddles import Table
from ..plans.windows import Window, window_bytes, window_values


class Analysis(NamedTuple):
    framing: Framing
    window: Table  # float64, of n_fft samples

    def plan(self, x: Array, output: Output) -> Stft:
        precision = precision_of(x.dtype, SINGLE)
        stored = x.dtype.newbyteorder("=")
        sample_dtype = stored if stored in INTEGER_SAMPLES else precision.like(stored)
        return Stft(self.framing, window_bytes(self.window, precision), precision, sample_dtype, output)

    def frames(self, x: Array) -> int:
        """How many frames the signals `x` give; an error if none."""
        length = axis_length(x)
        if length + 2 * self.framing.pad < self.framing.n_fft:
            raise ValueError(
                f"x has {length} samples, fewer than n_fft={self.framing.n_fft}; use center=True or a smaller n_fft"
            )
        return self.framing.frames(length)


def analysis(
    n_fft: Any, hop_length: Any, win_length: Any, window: Window, center: Any, pad_mode: Any
) -> Analysis:
    n_fft = arguments.integer("n_fft", n_fft, 1)
    win_length = n_fft if win_length is None else arguments.integer("win_length", win_length, 1)
    if win_length > n_fft:
        raise ValueError(f"win_length must be at most n_fft={n_fft}, got {win_length}")
    hop = max(win_length // 4, 1) if hop_length is None else arguments.integer("hop_length", hop_length, 1)
    pad = n_fft // 2 if arguments.flag("center", center) else 0
    framing = Framing(n_fft, hop, pad, arguments.choice("pad_mode", pad_mode, PAD_MODES))
    return Analysis(framing, centred(window_values(window, win_length), n_fft))


def centred(window: Table, n_fft: int) -> Table:
    margin = n_fft - len(window)
    return np.pad(window, (margin // 2, margin - margin // 2)) if margin else window


def level(power: Any, db: Any) -> tuple[Output, float | None]:
    """What the kernel stores, and the exponent that is still to be applied to it."""
    power = arguments.positive("power", power)
    if arguments.flag("db", db):
        if power not in (1, 2):
            raise ValueError(
                f"db=True is the level of the magnitude or the power, so power must be 1 or 2, got {power}"
            )
        return Output.DECIBELS, None
    return {1.0: (Output.MAGNITUDE, None), 2.0: (Output.POWER, None)}.get(power, (Output.POWER, power / 2))
