"""Describes the short-time operations for stft.cpp, welch.cpp and istft.cpp in kernels/cpu."""

import functools

import numpy as np

from ...cache import cached
from ...plans.framing import Framing, Stft, Welch, regrid_framing
from ...plans.layout import BatchAxis, Grid, View
from ...plans.levels import Output
from ...plans.mel import sparse_bands
from ...plans.structs import packed_number
from ...plans.synthesis import Istft, regrid_overlap_add
from ..base import Kernel
from ..program import Builder
from .extension import Extension
from .rows import row_stft
from .structs import ANALYSIS, BANDS, ISTFT, STFT, WELCH, Field, Job, packed, template
from .tables import lane_tables

_LONGEST_FRAME = 1 << 15  # beyond, lanes of whole frames overflow the cache and four-step is faster


def packed_analysis(extension: Extension, plan: Stft) -> Field | None:
    if plan.n_fft > _LONGEST_FRAME or plan.detrend not in (None, "constant"):
        return None
    if plan.logs_later and not plan.mel:
        return None
    return packed(
        ANALYSIS,
        sample_type=extension.sample_type(plan.sample_dtype),
        width=plan.framing.width,
        detrends=plan.detrend is not None,
        fft=lane_tables(extension, plan.kind, plan.n_fft, False, plan.output != Output.SPECTRUM).fft,
        window=np.repeat(plan.window, 1 + plan.is_complex),
    )


def packed_bands(extension: Extension, plan: Stft) -> Field:
    places = extension.lanes * np.arange(plan.values_per_frame, dtype=np.uint32)
    if plan.mel is None:
        return packed(BANDS, count=0, first_bins=None, starts=None, weights=None, places=places)
    first_bins, weights = zip(*sparse_bands(plan.mel), strict=True)
    return packed(
        BANDS,
        count=plan.mel.n_mels,
        first_bins=np.array(first_bins, np.uint32),
        starts=np.cumsum([0, *map(len, weights)], dtype=np.uint32),
        weights=np.concatenate(weights).astype(extension.precision.real),
        places=places,
    )


def _bind_stft(
    job: Job,
    framing: Framing,
    builder: Builder,
    batch: BatchAxis,
    signals: View,
    lengths: View | None,
    values: View,
) -> None:
    job.launch(
        builder,
        (lengths.slot, signals.slot, values.slot) if lengths else (signals.slot, values.slot),
        regrid_framing,
        framing=framing.packed(signals, batch.size, batch.source),
    )


@cached
def stft_kernel(extension: Extension, plan: Stft) -> Kernel | None:
    if by_rows := row_stft(extension, plan):
        return functools.partial(_bind_stft, by_rows, plan.framing)
    analysis = packed_analysis(extension, plan)
    if analysis is None:
        return None
    struct = template(
        STFT,
        analysis=analysis,
        output=plan.bin_output,
        exponent=packed_number(plan.exponent or 1),
        log=plan.packed_log(),
        factors=plan.factors and plan.factors.values().astype(plan.target_dtype),
        bands=packed_bands(extension, plan),
    )
    job = Job(extension.for_frames("stft", plan.framing.is_ragged), struct)
    return functools.partial(_bind_stft, job, plan.framing)


def _bind_welch(
    job: Job, framing: Framing, builder: Builder, batch: BatchAxis, signals: View, others: View, means: View
) -> None:
    first = framing.packed(signals, batch.size, batch.source)
    second = first if others is signals else framing.packed(others, batch.size, batch.second)

    def regrid(struct: bytes, grid: Grid) -> bytes:
        return regrid_framing(struct, Grid(grid.items, grid.stride, grid.length, framing.frames(grid.length)))

    job.launch(builder, (signals.slot, others.slot, means.slot), regrid, framing=first, other_framing=second)


@cached
def welch_kernel(extension: Extension, plan: Welch) -> Kernel | None:
    analysis = packed_analysis(extension, plan.frames)
    if analysis is None:
        return None
    struct = template(WELCH, analysis=analysis, cross=plan.is_cross, inner_weight=plan.inner_weight)
    return functools.partial(_bind_welch, Job(extension.module.welch, struct), plan.frames.framing)


@cached
def _istft_job(extension: Extension, plan: Istft, tabled_frames: int) -> Job:
    tables, real = lane_tables(extension, plan.kind, plan.n_fft), plan.precision.real
    # The transform of a packed row comes out halved, and that of a complex one conjugated.
    factors = [1, -1] if plan.is_complex else [plan.n_fft // tables.plan.points]
    struct = template(
        ISTFT,
        complex=plan.is_complex,
        fft=tables.fft,
        window=np.outer(plan.scaled_window(), factors).astype(real),
        gains=np.repeat(plan.gains(tabled_frames), 1 + plan.is_complex).astype(real),
    )
    return Job(extension.module.istft, struct)


def _bind_istft(
    extension: Extension,
    plan: Istft,
    builder: Builder,
    batch: BatchAxis,
    spectra: View,
    signals: View,
    start: int,
) -> None:
    job = _istft_job(extension, plan, min(spectra.shape[-2], plan.overlap))
    job.launch(
        builder,
        (spectra.slot, signals.slot),
        regrid_overlap_add,
        overlap_add=plan.packed(batch, spectra, start, signals.shape[-1]),
    )


def istft_kernel(extension: Extension, plan: Istft) -> Kernel | None:
    return (
        functools.partial(_bind_istft, extension, plan) if plan.hop <= plan.n_fft <= _LONGEST_FRAME else None
    )
