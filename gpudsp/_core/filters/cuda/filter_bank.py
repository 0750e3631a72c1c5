"""Launches kernels/cuda/filters/filter_bank.cu."""

from ...cache import cached
from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...frames.powers import power_constants
from ...maths.transform_kinds import Kind
from ...targets.cuda.block_fft import Rows
from ...targets.cuda.block_kernel import block_kernel, sample_constants
from ...targets.cuda.runtime import Runtime, by_value
from ..bank_plan import BankBlocks, BankKernel

_WAVES = 2  # The tasks should fill the GPU so many times.


@cached
def filter_bank_kernel(runtime: Runtime, plan: BankBlocks) -> BankKernel | None:
    constants = {
        **sample_constants(plan.sample_dtype),
        **power_constants(plan.store.power),
        "EMPHASISES": False,
        "WIDTH": plan.n,
        "STEP": min(plan.store.step, plan.n),
        "TARGET": "Real" if plan.store.power else "Point",
    }
    rows = Rows(Kind.COMPLEX, plan.n, plan.precision, runtime.hardware, extra_points=plan.n)
    kernel = block_kernel(runtime, "filters/filter_bank", rows, constants)
    if kernel is None:
        return None
    responses = runtime.table(BankBlocks.responses, plan.precision.complex, plan)
    teams = kernel.compiled.concurrent_blocks * kernel.fft.teams.rows

    def bind(builder: Builder, batch: BatchAxis, signals: View, results: View, first_row: int) -> None:
        job, tasks = plan.packed(batch, signals, results, first_row, _WAVES * teams)
        buffers = signals.buffer, results.buffer
        kernel.compiled.launch(
            builder, kernel.blocks(tasks), buffers, kernel.tables, responses, by_value(job)
        )

    return bind
