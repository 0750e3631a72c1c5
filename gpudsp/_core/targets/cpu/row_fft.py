"""Lengths and tables of the CPU's FFT of one row at a time (kernels/cpu/base/row_fft.h)."""

from typing import NamedTuple

import numpy as np

from ...maths.factors import ceil_div, next_product
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table, chirp, chirp_response, roots
from .lane_fft import has_butterflies


def _columns(kind: Kind, n: int, lanes: int) -> range:
    """Return the columns that are joined in blocks."""
    return range(n // lanes) if kind == Kind.COMPLEX else range(1, n // lanes // 2 + 1)


def has_subsequences(kind: Kind, n: int, lanes: int) -> bool:
    """Return whether a row divides evenly among the lanes, into subsequences that fill a block of columns."""
    unit = lanes * (1 if kind == Kind.COMPLEX else 2)
    return n % unit == 0 and n >= unit * lanes and has_butterflies(n // unit)


def chirp_length(inputs: int, outputs: int, lanes: int) -> int:
    """Return the length of Bluestein's convolution, in whole blocks of columns."""
    return lanes**2 * next_product(ceil_div(inputs + outputs - 1, lanes**2))


class ChirpTables(NamedTuple):
    """Bluestein's factors: of the inputs, of their padded transform, and of the outputs."""

    before: Table
    response: Table
    after: Table


def fourier_chirps(kind: Kind, n: int, lanes: int) -> ChirpTables:
    outputs, factors = n if kind == Kind.COMPLEX else n // 2 + 1, chirp(n)
    return ChirpTables(
        factors, chirp_response(factors, n, outputs, chirp_length(n, outputs, lanes)), factors[:outputs]
    )


def join_twiddles(kind: Kind, n: int, lanes: int) -> Table:
    """Return the factors (blocks, lanes - 1, lanes) of legs 1 and up, for each column of each block."""
    columns = _columns(kind, n, lanes)
    firsts = np.minimum(columns[::lanes], columns.stop - lanes)
    return roots((firsts[:, None, None] + np.arange(lanes)) * np.arange(1, lanes)[:, None], n)
