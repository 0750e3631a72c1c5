"""Describes channelize.cpp in kernels/cpu."""

import math

import numpy as np

from ...cache import cached
from ...plans.channelizer import Channelizer
from ...plans.lanes import real_places
from ...plans.layout import BatchAxis, View
from ...plans.transform import Kind
from ..base import Kernel
from ..program import Builder
from .extension import Extension
from .structs import CHANNELIZER, Job, template
from .tables import lane_tables

_MOST_CHANNELS = 1 << 15


@cached
def channelizer_kernel(extension: Extension, plan: Channelizer) -> Kernel | None:
    if plan.channels > _MOST_CHANNELS:
        return None
    kind, parts = (Kind.COMPLEX, 2) if plan.sample_dtype.kind == "c" else (Kind.REAL_TO_COMPLEX, 1)
    tables, frame = lane_tables(extension, kind, plan.channels), parts * plan.channels
    period = math.lcm(frame, extension.lanes)
    struct = template(
        CHANNELIZER,
        sample_type=extension.sample_type(plan.sample_dtype),
        fft=tables.fft,
        places=np.roll(real_places(tables.plan, kind, False)[0][:frame], -parts),
        taps=plan.taps,
        period=period,
        weights=np.tile(plan.weights().repeat(parts, axis=1), period // frame).astype(
            plan.precision.real, order="C"
        ),
    )
    job = Job(extension.module.channelize, struct)

    def bind(builder: Builder, batch: BatchAxis, signals: View, channels: View) -> None:
        job.launch(
            builder,
            (signals.slot, channels.slot),
            framing=plan.framing.packed(signals, batch.size, batch.source),
        )

    return bind
