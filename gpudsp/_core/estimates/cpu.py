"""Launches the kernels of kernels/cpu/estimates."""

import functools
import math

import numpy as np

from ..cache import cached
from ..engine.layout import BatchAxis, Sizes, View
from ..engine.program import Builder
from ..frames.cpu.stft import ANALYSIS, packed_analysis
from ..frames.plan import FRAMING, Framing, resize_framing
from ..targets.cpu.extension import Extension, Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import DOUBLE, INT64, POINTER, Struct
from .plan import (
    PairSums,
    PairSumsKernel,
    SegmentPowers,
    SegmentPowersKernel,
    Welch,
    WelchKernel,
    WelchOfBatch,
)

WELCH = Struct(
    "Welch",
    framing=FRAMING,
    other_framing=FRAMING,
    analysis=ANALYSIS,
    cross=INT64,
    is_max=INT64,
    inner_weight=DOUBLE,
)
TAPERED_POWERS = Struct(
    "TaperedPowers", framing=FRAMING, analysis=ANALYSIS, count=INT64, tapers=POINTER, weights=POINTER
)
PAIR_SUMS = Struct("PairSums", items=INT64, channels=INT64, frames=INT64, bins=INT64, adds=INT64)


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
    if analysis is None or plan.tapers:
        return None
    struct = template(
        WELCH, analysis=analysis, cross=plan.is_cross, is_max=plan.is_max, inner_weight=plan.inner_weight
    )
    return functools.partial(_bind_welch, Job(extension.module.welch, struct), plan.frames.framing)


def segment_powers_kernel(extensions: Extensions, plan: SegmentPowers) -> SegmentPowersKernel | None:
    extension = extensions.widest(plan.welch.frames.precision)
    return _tapered_kernel(extension, plan.welch) if 4 * plan.frames > extension.lanes else None


@cached
def _tapered_kernel(extension: Extension, plan: Welch) -> SegmentPowersKernel | None:
    frames, analysis = plan.frames, packed_analysis(extension, plan.frames)
    if analysis is None or plan.tapers is None:
        return None
    struct = template(
        TAPERED_POWERS,
        analysis=analysis,
        count=plan.tapers.shape[0],
        tapers=np.repeat(plan.tapers.values(), 1 + frames.is_complex, axis=1),
        weights=plan.weights(1).astype(frames.precision.real),
    )
    job = Job(extension.module.tapered_powers, struct)

    def bind(builder: Builder, batch: BatchAxis, signals: View, powers: View) -> None:
        framing = frames.framing.packed(signals, batch.size, batch.source)
        job.launch(builder, (signals.buffer, powers.buffer), framing=framing)

    return bind


def pair_sums_kernel(extensions: Extensions, plan: PairSums) -> PairSumsKernel:
    job = Job(extensions.widest(plan.precision).module.pair_sums, template(PAIR_SUMS, adds=plan.adds))

    def bind(builder: Builder, spectra: View, weights: View, sums: View) -> None:
        *batch, channels, frames, bins = spectra.shape
        buffers = spectra.buffer, weights.buffer, sums.buffer
        job.launch(builder, buffers, items=math.prod(batch), channels=channels, frames=frames, bins=bins)

    return bind
