"""Describes the short-time operations for stft.cpp, welch.cpp and istft.cpp in kernels/cpu."""

import enum
import functools

import numpy as np

from ...cache import cached
from ...plans.framing import TRENDS, Extras, Framing, Stft, Welch, regrid_framing
from ...plans.layout import BatchAxis, Grid, View
from ...plans.mel import Bank, bundled
from ...plans.structs import packed_number
from ...plans.synthesis import Istft, regrid_overlap_add
from ...plans.transform import Kind
from ..alignment import aligned_copy
from ..base import Kernel
from ..program import Builder
from .extension import Extension
from .rows import row_fft, row_stft, strand_inverse, suits_single_frames
from .structs import ANALYSIS, BANDS, FLOOR, ISTFT, ROW_FFT, STFT, WELCH, Field, Job, packed, template
from .tables import lane_tables

_BUNDLE = 4  # as in kernels/cpu/bands.h
_LONGEST_FRAME = 1 << 15  # beyond, lanes of whole frames overflow the cache and four-step is faster
_LONGEST_BATCHED_FRAME = 1 << 13  # the frames and sums of 8 groups of signals then take up to 10 MB


def packed_analysis(extension: Extension, plan: Stft) -> Field | None:
    if plan.n_fft > _LONGEST_FRAME or plan.detrend not in TRENDS:
        return None
    if plan.logs_later and not plan.mel:
        return None
    return packed(
        ANALYSIS,
        sample_type=extension.sample_type(plan.sample_dtype),
        width=plan.framing.width,
        trend=TRENDS.index(plan.detrend),
        fft=lane_tables(extension, plan.kind, plan.n_fft).fft,
        window=np.repeat(plan.window, 1 + plan.is_complex),
    )


def packed_bands(extension: Extension, plan: Stft) -> Field:
    places = extension.lanes * np.arange(plan.values_per_frame, dtype=np.uint32)
    if not isinstance(plan.mel, Bank):
        return packed(BANDS, count=0, first_bins=None, widths=None, weights=None, places=places)
    bundles = bundled(plan.mel, _BUNDLE)
    return packed(
        BANDS,
        count=plan.mel.n_mels,
        first_bins=np.concatenate([bundle.first_bins for bundle in bundles]).astype(np.uint32),
        widths=np.array([len(bundle.weights) for bundle in bundles], np.uint32),
        weights=np.concatenate([bundle.weights for bundle in bundles]).astype(extension.precision.real),
        places=places,
    )


def _bind_stft(
    job: Job,
    framing: Framing,
    builder: Builder,
    batch: BatchAxis,
    signals: View,
    extras: Extras,
    values: View,
) -> None:
    lengths = extras.lengths
    job.launch(
        builder,
        (lengths.slot, signals.slot, values.slot) if lengths else (signals.slot, values.slot),
        regrid_framing,
        framing=framing.packed(signals, batch.size, batch.source),
    )


@cached
def stft_kernel(extension: Extension, plan: Stft, depth: float | None = None) -> Kernel | None:
    if plan.source_window:
        return None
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
        is_band_major=plan.is_band_major,
        floor=FLOOR.pack(applies=depth is not None, depth=depth or 0),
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


class _InLanes(enum.Enum):
    """What the inverse's lanes hold."""

    STRANDS = enum.auto()  # of one frame
    FRAMES = enum.auto()
    SIGNALS = enum.auto()


def _what_lanes_hold(extension: Extension, plan: Istft, batch: BatchAxis, spectra: View) -> _InLanes:
    """Neighbours in memory, as far as may be."""
    frame_stride, bin_stride = spectra.strides[-2:]
    is_wide = 2 * batch.size > extension.lanes and plan.n_fft <= _LONGEST_BATCHED_FRAME
    if is_wide and 0 < batch.source < min(frame_stride, bin_stride):
        return _InLanes.SIGNALS
    has_near_bins = 0 < bin_stride <= max(1, frame_stride)
    if has_near_bins and not plan.is_complex and suits_single_frames(extension, plan.n_fft):
        return _InLanes.STRANDS
    return _InLanes.FRAMES


@cached
def _istft_job(extension: Extension, plan: Istft, tabled_frames: int, held: _InLanes) -> Job:
    n, real, by_strands = plan.n_fft, plan.precision.real, held == _InLanes.STRANDS
    tables = strand_inverse(extension, n) if by_strands else lane_tables(extension, plan.kind, n)
    # The transform of a packed row comes out halved, and that of a complex one conjugated.
    factors = [1, -1] if plan.is_complex else [tables.plan.n // tables.plan.points]
    struct = template(
        ISTFT,
        complex=plan.is_complex,
        across_signals=held == _InLanes.SIGNALS,
        rows=row_fft(extension, Kind.REAL_TO_HALF, n)
        if by_strands
        else packed(ROW_FFT, strands=None, twiddles=None),
        fft=tables.fft,
        window=aligned_copy(np.outer(plan.scaled_window(), factors), real),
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
    held = _what_lanes_hold(extension, plan, batch, spectra)
    job = _istft_job(extension, plan, min(spectra.shape[-2], plan.overlap), held)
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
