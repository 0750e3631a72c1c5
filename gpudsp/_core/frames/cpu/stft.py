"""Describes the short-time operations for stft.cpp, welch.cpp and istft.cpp in kernels/cpu."""

import functools

import numpy as np

from ...cache import cached
from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Field, Job, packed, template
from ...targets.cpu.lane_tables import lane_tables
from ...targets.structs import DOUBLE, INT64, NUMBER, POINTER, Struct, packed_number
from ..levels import LOGARITHM
from ..mel import Bank, bundled
from ..plan import FRAMING, TRENDS, Extras, Framing, Stft, StftKernel, resize_framing
from .single_frames import row_stft

FLOOR = Struct("Floor", applies=INT64, depth=DOUBLE)
ANALYSIS = Struct("Analysis", sample_type=INT64, width=INT64, trend=INT64, fft=POINTER, window=POINTER)
BANDS = Struct("Bands", count=INT64, first_bins=POINTER, widths=POINTER, weights=POINTER, places=POINTER)
STFT = Struct(
    "Stft",
    framing=FRAMING,
    analysis=ANALYSIS,
    output=INT64,
    exponent=NUMBER,
    log=LOGARITHM,
    factors=POINTER,
    bands=BANDS,
    is_band_major=INT64,
    floor=FLOOR,
)

_BUNDLE = 4  # kernels/cpu/frames/bands.h has the same number.
LONGEST_FRAME = 1 << 15  # Longer frames in lanes overflow the cache, and four-step is faster.


def packed_analysis(extension: Extension, plan: Stft) -> Field | None:
    if plan.n_fft > LONGEST_FRAME or plan.detrend not in TRENDS:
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
        (lengths.buffer, signals.buffer, values.buffer) if lengths else (signals.buffer, values.buffer),
        resize_framing,
        framing=framing.packed(signals, batch.size, batch.source),
    )


def stft_kernel(extensions: Extensions, plan: Stft) -> StftKernel | None:
    return stft_kernel_with_floor(extensions.widest(plan.precision), plan, None)


@cached
def stft_kernel_with_floor(extension: Extension, plan: Stft, depth: float | None) -> StftKernel | None:
    """With a `depth`, no band is further than that under its signal's loudest."""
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
