"""Describes backward.cpp and distances.cpp in kernels/cpu."""

import numpy as np

from ...cache import cached
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extensions
from ...targets.cpu.jobs import Job, packed, template
from ...targets.cpu.lane_tables import lane_tables
from ...targets.cpu.row_fft import ROW_FFT
from ...targets.structs import DOUBLE, INT64, POINTER, Struct
from ..backward_plan import DISTANCE, STRIDES, Backward, BackwardKernel, Distance, packed_strides
from ..levels import LOGARITHM, Logarithm, Output
from ..plan import FRAMING, Extras, Stft
from .single_frames import frame_fft
from .stft import ANALYSIS, BANDS, packed_analysis, packed_bands

BACKWARD = Struct(
    "Backward",
    framing=FRAMING,
    analysis=ANALYSIS,
    output=INT64,
    exponent=DOUBLE,
    log=LOGARITHM,
    bands=BANDS,
    compares=INT64,
    distance=DISTANCE,
    strides=STRIDES,
    rows=ROW_FFT,
    inverse=POINTER,
    window=POINTER,
)


def _without_a_needless_exponent(plan: Stft) -> Stft:
    """The logarithm of a raised power has the slope of a multiple of the power's own, above another floor."""
    if plan.mel or not (plan.exponent and plan.log):
        return plan
    with np.errstate(all="ignore"):
        floor = float(np.power(plan.log.floor_in(plan.precision), 1 / plan.exponent))
    return plan._replace(exponent=None, log=Logarithm(plan.log.scale * plan.exponent, floor))


@cached
def backward_kernel(extensions: Extensions, plan: Backward) -> BackwardKernel | None:
    extension = extensions.widest(plan.frames.precision)
    frames = _without_a_needless_exponent(plan.frames)
    analysis = packed_analysis(extension, frames) if plan.is_fusable and not frames.source_window else None
    if analysis is None:
        return None
    is_of_levels = plan.distance is None and frames.output != Output.SPECTRUM
    rows = frame_fft(extension, frames) if is_of_levels else None
    inverse = lane_tables(extension, Kind.HALF_TO_REAL, frames.n_fft // (extension.lanes if rows else 1))
    struct = template(
        BACKWARD,
        analysis=analysis,
        output=frames.bin_output,
        exponent=frames.exponent or 1,
        log=frames.packed_log(),
        bands=packed_bands(extension, frames),
        compares=plan.distance is not None,
        distance=(plan.distance or Distance()).packed(),
        rows=rows or packed(ROW_FFT, subsequences=None, twiddles=None),
        inverse=inverse.fft,
        # The inverse counts most bins twice, but a packed row's comes out halved.
        window=frames.window * (inverse.samples_per_point / 2),
    )
    job = Job(extension.for_frames("backward", frames.framing.is_ragged), struct)

    def bind(
        builder: Builder, gradient: View, signals: View, others: View, extras: Extras, out: View
    ) -> None:
        framing = frames.framing.packed(signals, signals.shape[0], signals.strides[0])
        buffers = gradient.buffer, signals.buffer, others.buffer, out.buffer
        job.launch(
            builder,
            (extras.lengths.buffer, *buffers) if extras.lengths else buffers,
            framing=framing,
            strides=packed_strides(gradient),
        )

    return bind
