"""Launches kernels/cpu/synthesis/istft.cpp."""

import enum

import numpy as np

from ..cache import cached
from ..engine.alignment import aligned_copy
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..fft.cpu.rows import subsequence_inverse
from ..frames.cpu.single_frames import suits_single_frames
from ..frames.cpu.stft import LONGEST_FRAME
from ..maths.transform_kinds import Kind
from ..targets.cpu.extension import Extension, Extensions
from ..targets.cpu.jobs import Job, packed, template
from ..targets.cpu.lane_tables import lane_tables
from ..targets.cpu.row_fft import ROW_FFT, row_fft
from ..targets.structs import INT64, POINTER, Struct
from .plan import OVERLAP_ADD, Istft, IstftKernel, IstftOfSpectra, resize_overlap_add

ISTFT = Struct(
    "Istft",
    overlap_add=OVERLAP_ADD,
    complex=INT64,
    across_signals=INT64,
    rows=ROW_FFT,
    fft=POINTER,
    window=POINTER,
    gains=POINTER,
)


_LONGEST_BATCHED_FRAME = 1 << 13  # The frames and sums of 8 groups of signals then take up to 10 MB.


class _InLanes(enum.Enum):
    """The things that the inverse's lanes can hold."""

    SUBSEQUENCES = enum.auto()  # They are of one frame.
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
        return _InLanes.SUBSEQUENCES
    return _InLanes.FRAMES


@cached
def _istft_job(extension: Extension, plan: Istft, tabled_frames: int, held: _InLanes) -> Job:
    n, real, by_subsequences = plan.n_fft, plan.precision.real, held == _InLanes.SUBSEQUENCES
    tables = subsequence_inverse(extension, n) if by_subsequences else lane_tables(extension, plan.kind, n)
    # The transform of a packed row comes out halved, and that of a complex one conjugated.
    factors = [1, -1] if plan.is_complex else [tables.samples_per_point]
    struct = template(
        ISTFT,
        complex=plan.is_complex,
        across_signals=held == _InLanes.SIGNALS,
        rows=row_fft(extension, Kind.REAL_TO_HALF, n)
        if by_subsequences
        else packed(ROW_FFT, subsequences=None, twiddles=None),
        fft=tables.fft,
        window=aligned_copy(np.outer(plan.scaled_window(), factors), real),
        gains=np.repeat(plan.gains(tabled_frames), 1 + plan.is_complex).astype(real),
    )
    return Job(extension.module.istft, struct)


def istft_kernel(extensions: Extensions, whole: IstftOfSpectra) -> IstftKernel | None:
    plan, extension = whole.inverse, extensions.widest(whole.inverse.precision)
    if plan.source_window or not plan.hop <= plan.n_fft <= LONGEST_FRAME:
        return None

    def bind(
        builder: Builder,
        batch: BatchAxis,
        spectra: View,
        signals: View,
        start: int,
        window: View | None = None,
    ) -> None:
        held = _what_lanes_hold(extension, plan, batch, spectra)
        job = _istft_job(extension, plan, min(spectra.shape[-2], plan.overlap), held)
        overlap_add = plan.packed(batch, spectra, start, signals.shape[-1])
        job.launch(builder, (spectra.buffer, signals.buffer), resize_overlap_add, overlap_add=overlap_add)

    return bind
