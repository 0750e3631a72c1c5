"""Launches kernels/cpu/loss/distances.cpp."""

from ..cache import cached
from ..engine.layout import View
from ..engine.program import Builder
from ..frames.backward_plan import DISTANCE
from ..frames.cpu.stft import ANALYSIS, BANDS, packed_analysis, packed_bands
from ..frames.plan import FRAMING, Extras
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import Struct
from .plan import DistancesKernel, DistanceSums

DISTANCES = Struct("Distances", framing=FRAMING, analysis=ANALYSIS, bands=BANDS, distance=DISTANCE)


@cached
def distances_kernel(extensions: Extensions, plan: DistanceSums) -> DistancesKernel | None:
    frames, distance = plan
    extension = extensions.widest(frames.precision)
    analysis = None if frames.source_window else packed_analysis(extension, frames)
    if analysis is None:
        return None
    struct = template(
        DISTANCES, analysis=analysis, bands=packed_bands(extension, frames), distance=distance.packed()
    )
    job = Job(extension.module.distances, struct)

    def bind(builder: Builder, first: View, second: View, extras: Extras, sums: View) -> None:
        framing = frames.framing.packed(first, first.shape[0], first.strides[0])
        job.launch(builder, (first.buffer, second.buffer, sums.buffer), framing=framing)

    return bind
