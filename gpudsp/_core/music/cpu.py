"""Launches the kernels of kernels/cpu/music."""

import math
from collections.abc import Callable

from ..engine.layout import Batch, View
from ..engine.program import Builder
from ..frames.levels import LOGARITHM
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, Template
from ..targets.structs import INT64, Struct
from .plan import Levels, LevelsKernel, Medians, MediansKernel, Pcen, PcenKernel

DECIBELS = Struct("Decibels", count=INT64, log=LOGARITHM)


def _launch(builder: Builder, function: Callable[..., None], job: bytes, *views: View) -> None:
    Job(function, Template(lambda: job)).launch(builder, tuple(view.buffer for view in views))


def pcen_kernel(extensions: Extensions, plan: Pcen) -> PcenKernel:
    def bind(builder: Builder, batch: Batch, *views: View) -> None:
        _launch(builder, extensions.widest(plan.precision).module.pcen, plan.packed(batch, *views), *views)

    return bind


def medians_kernel(extensions: Extensions, plan: Medians) -> MediansKernel:
    def bind(builder: Builder, batch: Batch, values: View, out: View) -> None:
        _launch(
            builder, extensions.widest(plan.precision).module.medians, plan.packed(batch, values), values, out
        )

    return bind


def levels_kernel(extensions: Extensions, plan: Levels) -> LevelsKernel:
    def bind(builder: Builder, powers: View, levels: View) -> None:
        job = DECIBELS.pack(count=math.prod(levels.shape), log=plan.log.packed(plan.precision))
        _launch(builder, extensions.widest(plan.precision).module.decibels, job, powers, levels)

    return bind
