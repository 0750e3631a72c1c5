"""Launches kernels/cpu/constant_q/octave.cpp."""

import numpy as np

from ..cache import cached
from ..engine.layout import View
from ..engine.program import Builder
from ..frames.cpu.stft import ANALYSIS, packed_analysis
from ..frames.plan import FRAMING
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import DOUBLE, INT64, POINTER, Struct
from .plan import OctaveKernel, OctaveSums

OCTAVE = Struct(
    "Octave",
    framing=FRAMING,
    analysis=ANALYSIS,
    first_bin=INT64,
    bins=INT64,
    filters=INT64,
    width=INT64,
    supports=POINTER,
    terms=POINTER,
    power=DOUBLE,
    first_target=INT64,
    target_stride=INT64,
)


@cached
def octave_kernel(extensions: Extensions, plan: OctaveSums) -> OctaveKernel | None:
    precision, bands = plan.frames.precision, plan.bands
    extension = extensions.widest(precision)
    analysis, terms = packed_analysis(extension, plan.frames), bands.terms()
    if analysis is None:
        return None
    struct = template(
        OCTAVE,
        analysis=analysis,
        first_bin=bands.first_bin,
        bins=bands.matrix.shape[1],
        filters=bands.filters,
        width=len(terms),
        supports=bands.supports().astype(np.int32),
        terms=np.ascontiguousarray(terms.T, precision.complex),
        power=plan.power or 0,
    )
    job = Job(extension.module.octave, struct)

    def bind(builder: Builder, signals: View, results: View, first_row: int) -> None:
        job.launch(
            builder,
            (signals.buffer, results.buffer),
            framing=plan.packed_framing(signals, results),
            first_target=first_row * results.shape[-1],
            target_stride=results.strides[0],
        )

    return bind
