"""Launches the kernels of kernels/cpu/effects. Each needs enough bins to fill its lanes."""

from ..engine.layout import View
from ..engine.program import Builder
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, template
from .quiet_level import QUIET_LEVELS, QuietLevel, QuietLevelKernel
from .vocoder import VOCODING, Stretch, Vocoder, VocoderKernel


def vocoder_kernel(extensions: Extensions, plan: Vocoder) -> VocoderKernel | None:
    extension = extensions.widest(plan.precision)
    job = Job(extension.module.vocoder, template(VOCODING))

    def bind(
        builder: Builder, spectra: View, phases: View, carried: View, results: View, stretch: Stretch
    ) -> None:
        buffers = spectra.buffer, phases.buffer, carried.buffer, results.buffer
        job.launch(builder, buffers, **stretch.fields(spectra, results))

    return bind if plan.bins >= extension.lanes else None


def quiet_level_kernel(extensions: Extensions, plan: QuietLevel) -> QuietLevelKernel | None:
    extension = extensions.widest(plan.precision)
    job = Job(extension.module.quiet_level, template(QUIET_LEVELS))

    def bind(builder: Builder, powers: View, levels: View) -> None:
        job.launch(builder, (powers.buffer, levels.buffer), **plan.fields(powers))

    return bind if plan.bins >= extension.lanes else None
