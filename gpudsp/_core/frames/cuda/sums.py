"""Launches kernels/cuda/frames/sum_runs.cu."""

from enum import IntEnum

from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...maths.precision import precision_of
from ...targets.cuda.runtime import Runtime

# Each is the most runs that a shape of block takes, its columns and its threads.
_SHAPES = ((16, 128, 128), (256, 32, 128))
_TALLEST = (8, 1024)


class Term(IntEnum):
    VALUE = 0
    POWER = 1  # The values are complex, and their squared magnitudes are added.
    CROSS = 2  # The first values' conjugates are multiplied by the second.
    LARGEST = 3  # The largest of values that are not negative stands in place of their sum.


def bind_sum_of_runs(
    runtime: Runtime,
    builder: Builder,
    values: View,
    totals: View,
    term: Term = Term.VALUE,
    second: View | None = None,
    weights: View | None = None,
) -> None:
    """Add up contiguous `values` (signals, runs, bins) to (signals, bins), times any `weights` in double."""
    signals, runs, bins = values.shape
    width = 2 * bins if totals.dtype.kind == "c" else bins
    columns, threads = next((shape[1:] for shape in _SHAPES if runs <= shape[0]), _TALLEST)
    constants = {
        "REAL": precision_of(totals.dtype).c_name,
        "BLOCK_THREADS": threads,
        "COLUMNS": columns,
        "TERM": term,
        "WEIGHS": weights is not None,
    }
    buffers = tuple(map(builder.buffer_of, (values, second or values, weights, totals)))
    compiled = runtime.compile("frames/sum_runs", constants, threads)
    compiled.launch(builder, signals * ceil_div(width, columns), buffers, runs, width)
