"""Describes polyphase.cpp in kernels/cpu."""

from ...engine.backend import host_table
from ...engine.layout import Batch, View
from ...engine.program import Builder
from ...filters.plan import resize_filtering
from ...targets.cpu.extension import Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.structs import INT64, POINTER, Struct
from ..plan import POLYPHASE, Polyphase, PolyphaseKernel
from .block_resample import RESAMPLING_BLOCKS, packed_blocks

RESAMPLING = Struct(
    "Resampling", polyphase=POLYPHASE, sample_type=INT64, table=POINTER, blocks=RESAMPLING_BLOCKS
)


def polyphase_kernel(extensions: Extensions, plan: Polyphase) -> PolyphaseKernel:
    extension = extensions.widest(plan.precision)

    def bind(builder: Builder, batch: Batch, signals: View, results: View, first: int) -> None:
        struct = template(
            RESAMPLING,
            sample_type=extension.sample_type(plan.sample_dtype),
            table=host_table(Polyphase.table, plan.precision.real, plan),
            blocks=packed_blocks(extension, plan, first % plan.up == 0),
        )
        polyphase = plan.packed(batch, signals, results, first)
        job = Job(extension.module.resample, struct)
        job.launch(builder, (signals.buffer, results.buffer), resize_filtering, polyphase=polyphase)

    return bind
