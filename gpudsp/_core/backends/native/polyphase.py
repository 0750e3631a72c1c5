"""Describes polyphase.cpp in kernels/cpu."""

from ...plans.filtering import regrid_filtering
from ...plans.layout import Batch, View
from ...plans.polyphase import Polyphase
from ..base import Kernel, host_table
from ..program import Builder
from .block_resample import packed_blocks
from .extension import Extension
from .structs import RESAMPLING, Job, template


def polyphase_kernel(extension: Extension, plan: Polyphase) -> Kernel:
    def bind(builder: Builder, batch: Batch, signals: View, results: View, first: int) -> None:
        struct = template(
            RESAMPLING,
            sample_type=extension.sample_type(plan.sample_dtype),
            table=host_table(Polyphase.table, plan.precision.real, plan),
            blocks=packed_blocks(extension, plan, first % plan.up == 0),
        )
        polyphase = plan.packed(batch, signals, results, first)
        job = Job(extension.module.resample, struct)
        job.launch(builder, (signals.slot, results.slot), regrid_filtering, polyphase=polyphase)

    return bind
