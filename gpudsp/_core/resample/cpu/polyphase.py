"""Describes polyphase.cpp in kernels/cpu."""

from ...cache import cached
from ...engine.layout import Batch, View
from ...engine.program import Builder
from ...filters.plan import resize_filtering
from ...maths.twiddles import Table
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.structs import INT64, POINTER, Struct
from ..plan import POLYPHASE, Polyphase, PolyphaseKernel
from .block_resample import RESAMPLING_BLOCKS, packed_blocks
from .lowpass import evaluator

RESAMPLING = Struct(
    "Resampling", polyphase=POLYPHASE, sample_type=INT64, table=POINTER, blocks=RESAMPLING_BLOCKS
)


@cached
def _table(extension: Extension, plan: Polyphase) -> Table:
    return plan.table(evaluator(extension))


def polyphase_kernel(extensions: Extensions, plan: Polyphase) -> PolyphaseKernel:
    extension = extensions.widest(plan.precision)

    def bind(builder: Builder, batch: Batch, signals: View, results: View, first: int) -> None:
        struct = template(
            RESAMPLING,
            sample_type=extension.sample_type(plan.sample_dtype),
            table=_table(extension, plan),
            blocks=packed_blocks(extension, plan, first % plan.up == 0),
        )
        polyphase = plan.packed(batch, signals, results, first)
        job = Job(extension.module.resample, struct)
        job.launch(builder, (signals.buffer, results.buffer), resize_filtering, polyphase=polyphase)

    return bind
