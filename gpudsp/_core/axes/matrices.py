"""Products with a fixed matrix, such as a filter bank, by array operations."""

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array
from ..engine.program import Runner
from ..maths.twiddles import Table


def product(runner: Runner, rows: Array, matrix: FrozenArray) -> Array:
    """Multiply rows (..., columns) by the matrix, which gives (..., the matrix's rows)."""
    if runner.xp is np:
        return rows @ runner.table(_transposed, rows.dtype, matrix)
    # CuPy's matrix product cannot be captured in a graph.
    terms = rows[..., runner.table(_used_columns, np.dtype(np.intp), matrix)]
    terms *= runner.table(_used_weights, rows.dtype, matrix)
    return terms.sum(axis=-1, dtype=np.result_type(rows.dtype, float)).astype(rows.dtype)


def sums_of_rows(runner: Runner, values: Array, matrix: FrozenArray) -> Array:
    """Multiply a sparse matrix by values (..., its columns, any), which gives (..., its rows, any)."""
    terms = runner.xp.take(values, runner.table(_used_columns, np.dtype(np.intp), matrix), axis=-2)
    terms *= runner.table(_used_weights, values.dtype, matrix)[..., None]
    return terms.sum(axis=-2)


def _transposed(matrix: FrozenArray) -> Table:
    return matrix.values().T


def _used_columns(matrix: FrozenArray) -> Table:
    """Return for each row equally many distinct columns, among which are all that are not zero."""
    is_zero = matrix.values() == 0
    most = max(1, int((~is_zero).sum(axis=1).max()))
    return np.argsort(is_zero, axis=1, kind="stable")[:, :most]


def _used_weights(matrix: FrozenArray) -> Table:
    return np.take_along_axis(matrix.values(), _used_columns(matrix), axis=1)
