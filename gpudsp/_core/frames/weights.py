"""A plan's window and filter bank in composed steps, whether it holds them or they are among its `Extras`."""

import numpy as np

from ..arrays.kinds import Array
from ..axes.matrices import product
from ..axes.padding import Span, padded_span
from ..engine.program import Runner
from .mel import SourceBank, frozen_weights
from .plan import Extras, Stft
from .windows import SourceWindow


def in_its_frame(runner: Runner, window: Array, place: SourceWindow, width: int) -> Array:
    return padded_span(runner.xp, window, Span(-place.start, width - place.start), window.dtype)


def window_of(runner: Runner, plan: Stft, extras: Extras) -> Array:
    if plan.source_window:
        return in_its_frame(runner, extras.window, plan.source_window, plan.framing.width)
    return runner.table(np.frombuffer, plan.precision.real, plan.window_bytes, plan.precision.real)


def to_bands(runner: Runner, levels: Array, plan: Stft, extras: Extras) -> Array:
    """Sum levels (..., bins) into bands. Without a bank, each bin is a band."""
    if isinstance(plan.mel, SourceBank):
        return levels @ extras.bank
    return product(runner, levels, runner.kept(frozen_weights, plan.mel)) if plan.mel else levels


def to_bins(runner: Runner, gradient: Array, plan: Stft, extras: Extras) -> Array:
    """Apply the adjoint of `to_bands`."""
    if isinstance(plan.mel, SourceBank):
        return gradient @ extras.bank.T
    return product(runner, gradient, runner.kept(frozen_weights, plan.mel, True)) if plan.mel else gradient
