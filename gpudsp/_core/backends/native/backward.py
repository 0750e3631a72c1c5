"""Describes backward.cpp and distances.cpp in kernels/cpu."""

from ...cache import cached
from ...plans.backward import Backward, Distance, packed_strides
from ...plans.framing import Extras, Stft
from ...plans.layout import View
from ...plans.levels import Output
from ...plans.transform import Kind
from ..base import Kernel
from ..program import Builder
from .extension import Extension
from .rows import frame_fft
from .stft import packed_analysis, packed_bands
from .structs import BACKWARD, DISTANCES, ROW_FFT, Job, packed, template
from .tables import lane_tables


@cached
def distances_kernel(extension: Extension, frames: Stft, distance: Distance) -> Kernel | None:
    analysis = None if frames.source_window else packed_analysis(extension, frames)
    if analysis is None:
        return None
    struct = template(
        DISTANCES, analysis=analysis, bands=packed_bands(extension, frames), distance=distance.packed()
    )
    job = Job(extension.module.distances, struct)

    def bind(builder: Builder, first: View, second: View, extras: Extras, sums: View) -> None:
        framing = frames.framing.packed(first, first.shape[0], first.strides[0])
        job.launch(builder, (first.slot, second.slot, sums.slot), framing=framing)

    return bind


@cached
def backward_kernel(extension: Extension, plan: Backward) -> Kernel | None:
    frames = plan.frames
    has_other_steps = (
        frames.exponent or frames.detrend or frames.framing.frame_emphasis or frames.source_window
    )
    analysis = packed_analysis(extension, frames) if plan.is_fusable and not has_other_steps else None
    if analysis is None:
        return None
    is_of_levels = plan.distance is None and frames.output != Output.SPECTRUM
    rows = frame_fft(extension, frames) if is_of_levels else None
    inverse = lane_tables(extension, Kind.HALF_TO_REAL, frames.n_fft // (extension.lanes if rows else 1))
    struct = template(
        BACKWARD,
        analysis=analysis,
        output=frames.bin_output,
        log=frames.packed_log(),
        bands=packed_bands(extension, frames),
        compares=plan.distance is not None,
        distance=(plan.distance or Distance()).packed(),
        rows=rows or packed(ROW_FFT, strands=None, twiddles=None),
        inverse=inverse.fft,
        # The inverse counts most bins twice, but a packed row's comes out halved.
        window=frames.window * (inverse.plan.n // inverse.plan.points / 2),
    )
    job = Job(extension.for_frames("backward", frames.framing.is_ragged), struct)

    def bind(
        builder: Builder, gradient: View, signals: View, others: View, extras: Extras, out: View
    ) -> None:
        framing = frames.framing.packed(signals, signals.shape[0], signals.strides[0])
        slots = gradient.slot, signals.slot, others.slot, out.slot
        job.launch(
            builder,
            (extras.lengths.slot, *slots) if extras.lengths else slots,
            framing=framing,
            strides=packed_strides(gradient),
        )

    return bind
