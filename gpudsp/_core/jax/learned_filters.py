"""Recursive filters whose coefficients JAX traces.

A filter solves ``a * y = b * x`` for `y`. Given our kernels as the solver, JAX derives every gradient from
that.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..arrays.kinds import ArrayLike
from ..engine.derivatives import Described
from ..engine.route import Entry
from .calls import as_jax


def _convolved(taps: jax.Array, x: jax.Array) -> Any:
    """Return as many outputs of the full convolution as `x` has samples."""
    of_a_row = partial(jnp.convolve, v=taps.astype(x.dtype), precision="highest")
    return jnp.vectorize(of_a_row, signature="(n)->(m)")(x)[..., : x.shape[-1]]


def _one_ratio(from_rest: Entry, x: jax.Array, b: jax.Array, a: jax.Array) -> Any:
    def solved(_: object, rows: jax.Array) -> Any:
        result: jax.Array = from_rest(rows, -1, np.ones(1, np.float32), a)
        return result.astype(rows.dtype)

    def solved_backwards(_: object, rows: jax.Array) -> Any:
        return solved(_, rows[..., ::-1])[..., ::-1]

    return jax.lax.custom_linear_solve(partial(_convolved, a), _convolved(b, x), solved, solved_backwards)


def learned(from_rest: Entry, x: ArrayLike, axis: int, *coefficients: ArrayLike) -> Any:
    """Filter by sections, or by two polynomials, as that entry does."""
    signals, given = as_jax(x, "x"), [as_jax(each, "the filter") for each in coefficients]
    stand_ins = (np.ones(each.shape, each.dtype) for each in given)
    request = from_rest.checked((Described(signals.shape, np.dtype(signals.dtype)),), (axis, *stand_ins))
    dtype = jax.dtypes.canonicalize_dtype(request.operation.result(signals.shape).dtype)
    rows = jnp.moveaxis(signals.astype(dtype), axis, -1)
    ratios = [[each.ravel() for each in given]] if len(given) == 2 else given[0].reshape(-1, 2, 3)
    for b, a in ratios:
        rows = _one_ratio(from_rest, rows, b, a)
    return jnp.moveaxis(rows, -1, axis)
