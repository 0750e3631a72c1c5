"""Describes the short-time operations for stft.cpp, welch.cpp and istft.cpp in kernels/cpu."""

import functools

import numpy as np

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.factors import ceil_div
from ...plans.framing import Output, Stft, Welch
from ...plans.mel import MelBank, sparse_bands
from ...plans.synthesis import Istft
from ...plans.twiddles import Table
from ..base import Kernel, host_table
from .extension import Extension
from .rows import row_stft
from .tables import Struct, lane_tables, struct

_LONGEST_FRAME = 1 << 15  # beyond, lanes of whole frames overflow the cache and four-step is faster
_RUN = 256  # frames summed in the signal's precision; the runs are summed in double


def _analysis(extension: Extension, plan: Stft) -> Struct | None:
    if plan.n_fft > _LONGEST_FRAME or not plan.is_fusable:
        return None
    tables = lane_tables(extension, plan.kind, plan.n_fft, False, plan.output != Output.SPECTRUM)
    window = np.repeat(plan.window, 1 + plan.is_complex)
    return struct(
        extension.sample_type(plan.sample_dtype),
        plan.framing.width,
        plan.detrend is not None,
        tables.fft,
        window,
    )


def _bands(extension: Extension, bank: MelBank | None) -> Struct:
    if bank is None:
        return struct(0, None, None, None, None)
    first_bins, weights = zip(*sparse_bands(bank), strict=True)
    starts = np.cumsum([0, *map(len, weights)], dtype=np.uint32)
    places = extension.lanes * np.arange(bank.n_mels, dtype=np.uint32)
    return struct(
        bank.n_mels,
        np.array(first_bins, np.uint32),
        starts,
        np.concatenate(weights).astype(extension.precision.real),
        places,
    )


def _run_stft(
    extension: Extension, operation: str, plan: Stft, description: Struct, signals: Array, values: Array
) -> None:
    extension.run(operation, plan.framing.packed(signals) + description.packed, signals, values)


def stft_kernel(extension: Extension, plan: Stft) -> Kernel | None:
    if by_rows := row_stft(extension, plan):
        return functools.partial(_run_stft, extension, "row_stft", plan, by_rows)
    analysis = _analysis(extension, plan)
    if analysis is None:
        return None
    return functools.partial(
        _run_stft, extension, "stft", plan, struct(analysis, plan.output, _bands(extension, plan.mel))
    )


def _run_welch(
    extension: Extension, plan: Welch, description: Struct, signals: Array, others: Array, means: Array
) -> None:
    framing = plan.frames.framing
    frames = framing.frames(signals.shape[1])
    run_sums = np.empty((len(means), ceil_div(frames, _RUN), means.shape[1]), means.dtype)
    extension.run(
        "welch",
        framing.packed(signals) + framing.packed(others) + description.packed,
        signals,
        others,
        run_sums,
    )
    means[...] = run_sums.sum(axis=1, dtype=np.result_type(means.dtype, float)) * plan.weights(frames)


@cached
def welch_kernel(extension: Extension, plan: Welch) -> Kernel | None:
    analysis = _analysis(extension, plan.frames)
    return (
        None
        if analysis is None
        else functools.partial(_run_welch, extension, plan, struct(analysis, plan.is_cross, _RUN))
    )


def _gains(plan: Istft, frames: int) -> Table:
    return np.repeat(plan.gains(frames), 1 + plan.is_complex)


def _run_istft(
    extension: Extension, plan: Istft, description: Struct, start: int, spectra: Array, signals: Array
) -> None:
    gains = host_table(_gains, plan.precision.real, plan, min(spectra.shape[1], plan.overlap))
    job = struct(plan.packed(spectra, start, signals.shape[1]), description, gains)
    extension.run("istft", job.packed, spectra, signals)


def istft_kernel(extension: Extension, plan: Istft) -> Kernel | None:
    if plan.n_fft > _LONGEST_FRAME:
        return None
    tables = lane_tables(extension, plan.kind, plan.n_fft)
    # The transform of a packed row comes out halved, and that of a complex one conjugated.
    weights = np.outer(
        plan.scaled_window(), [1, -1] if plan.is_complex else [plan.n_fft // tables.plan.points]
    )
    return functools.partial(
        _run_istft, extension, plan, struct(plan.is_complex, tables.fft, weights.astype(plan.precision.real))
    )
