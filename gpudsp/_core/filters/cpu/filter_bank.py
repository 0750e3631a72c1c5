"""Launches kernels/cpu/filters/filter_bank.cpp."""

import numpy as np

from ...cache import cached
from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...maths.transform_kinds import Kind
from ...resources import workers
from ...targets.cpu.extension import Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.cpu.lane_tables import as_points
from ...targets.cpu.row_fft import ROW_FFT, row_fft
from ...targets.structs import INT64, POINTER, Struct
from ..bank_plan import BANK_BLOCKS, BankBlocks, BankKernel

FILTER_BANK = Struct(
    "FilterBank",
    blocks=BANK_BLOCKS,
    sample_type=INT64,
    keeps_phase=INT64,
    fft=ROW_FFT,
    ones=POINTER,
    responses=POINTER,
)

_TASKS_OF_A_HELPER = 6  # With so many for each further thread, they all finish at about the same time.


@cached
def filter_bank_kernel(extensions: Extensions, plan: BankBlocks) -> BankKernel:
    extension = extensions.widest(plan.precision)
    struct = template(
        FILTER_BANK,
        sample_type=extension.sample_type(plan.sample_dtype),
        keeps_phase=plan.store.power is None,
        fft=row_fft(extension, Kind.COMPLEX, plan.n),
        ones=as_points(extension, np.ones(plan.n)),
        responses=as_points(extension, plan.responses(), swapped=True),
    )
    job = Job(extension.module.filter_bank, struct)

    def bind(builder: Builder, batch: BatchAxis, signals: View, results: View, first_row: int) -> None:
        blocks, _ = plan.packed(batch, signals, results, first_row, 1 + _TASKS_OF_A_HELPER * (workers() - 1))
        job.launch(builder, (signals.buffer, results.buffer), blocks=blocks)

    return bind
