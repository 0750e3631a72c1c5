"""Launches the kernels of kernels/cuda/effects."""

from ..engine.layout import View
from ..engine.program import Builder
from ..maths.factors import ceil_div
from ..targets.cuda.runtime import Runtime, by_value
from .quiet_level import QUIET_LEVELS, QuietLevel, QuietLevelKernel
from .vocoder import VOCODING, Stretch, Vocoder, VocoderKernel

_VOCODER_THREADS = 64  # There is only a thread for each bin, and small blocks spread those over the GPU.
_LEVEL_THREADS, _LEVEL_BINS = 1024, 8


def vocoder_kernel(runtime: Runtime, plan: Vocoder) -> VocoderKernel:
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _VOCODER_THREADS}
    compiled = runtime.compile("effects/vocoder", constants, _VOCODER_THREADS)

    def bind(
        builder: Builder, spectra: View, phases: View, carried: View, results: View, stretch: Stretch
    ) -> None:
        blocks = ceil_div(spectra.shape[0] * plan.bins, _VOCODER_THREADS)
        buffers = spectra.buffer, phases.buffer, carried.buffer, results.buffer
        compiled.launch(builder, blocks, buffers, by_value(VOCODING.pack(**stretch.fields(spectra, results))))

    return bind


def quiet_level_kernel(runtime: Runtime, plan: QuietLevel) -> QuietLevelKernel:
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _LEVEL_THREADS, "COLUMNS": _LEVEL_BINS}
    compiled = runtime.compile("effects/quiet_level", constants, _LEVEL_THREADS)

    def bind(builder: Builder, powers: View, levels: View) -> None:
        blocks = powers.shape[0] * ceil_div(plan.bins, _LEVEL_BINS)
        compiled.launch(
            builder,
            blocks,
            (powers.buffer, levels.buffer),
            by_value(QUIET_LEVELS.pack(**plan.fields(powers))),
        )

    return bind
