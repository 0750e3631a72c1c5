"""Describes channelize.cpp in kernels/cpu."""

import math

import numpy as np

from ...cache import cached
from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...frames.plan import FRAMING
from ...maths.transform_kinds import Kind
from ...targets.cpu.extension import Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.cpu.lane_tables import lane_tables
from ...targets.structs import INT64, POINTER, Struct
from ..channelizer import Channelizer, ChannelizerKernel

CHANNELIZER = Struct(
    "Channelizer",
    framing=FRAMING,
    sample_type=INT64,
    fft=POINTER,
    places=POINTER,
    taps=INT64,
    period=INT64,
    weights=POINTER,
)

_MOST_CHANNELS = 1 << 15


@cached
def channelizer_kernel(extensions: Extensions, plan: Channelizer) -> ChannelizerKernel | None:
    extension = extensions.widest(plan.precision)
    if plan.channels > _MOST_CHANNELS:
        return None
    kind, parts = (Kind.COMPLEX, 2) if plan.sample_dtype.kind == "c" else (Kind.REAL_TO_COMPLEX, 1)
    tables, frame = lane_tables(extension, kind, plan.channels), parts * plan.channels
    period = math.lcm(frame, extension.lanes)
    struct = template(
        CHANNELIZER,
        sample_type=extension.sample_type(plan.sample_dtype),
        fft=tables.fft,
        places=np.roll(tables.places.source_places[:frame], -parts),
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
            (signals.buffer, channels.buffer),
            framing=plan.framing.packed(signals, batch.size, batch.source),
        )

    return bind
