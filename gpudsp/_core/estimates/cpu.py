"""Launches kernels/cpu/estimates/welch.cpp."""

import functools

from ..cache import cached
from ..engine.layout import BatchAxis, Sizes, View
from ..engine.program import Builder
from ..frames.cpu.stft import ANALYSIS, packed_analysis
from ..frames.plan import FRAMING, Framing, resize_framing
from ..targets.cpu.extension import Extension, Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import DOUBLE, INT64, Struct
from .plan import Welch, WelchKernel, WelchOfBatch

WELCH = Struct(
    "Welch", framing=FRAMING, other_framing=FRAMING, analysis=ANALYSIS, cross=INT64, inner_weight=DOUBLE
)


def _bind_welch(
    job: Job, framing: Framing, builder: Builder, batch: BatchAxis, signals: View, others: View, means: View
) -> None:
    first = framing.packed(signals, batch.size, batch.source)
    second = first if others is signals else framing.packed(others, batch.size, batch.second)

    def resize(struct: bytes, sizes: Sizes) -> bytes:
        return resize_framing(
            struct, Sizes(sizes.items, sizes.stride, sizes.length, framing.frames(sizes.length))
        )

    job.launch(
        builder, (signals.buffer, others.buffer, means.buffer), resize, framing=first, other_framing=second
    )


def welch_kernel(extensions: Extensions, plan: WelchOfBatch) -> WelchKernel | None:
    extension = extensions.widest(plan.welch.frames.precision)
    # The lanes hold frames of one signal, so with few of them it is faster to fill them across signals.
    return _kernel(extension, plan.welch) if plan.signals == 1 or plan.frames >= extension.lanes else None


@cached
def _kernel(extension: Extension, plan: Welch) -> WelchKernel | None:
    analysis = packed_analysis(extension, plan.frames)
    if analysis is None:
        return None
    struct = template(WELCH, analysis=analysis, cross=plan.is_cross, inner_weight=plan.inner_weight)
    return functools.partial(_bind_welch, Job(extension.module.welch, struct), plan.frames.framing)
