"""Lengths and tables of the CPU's FFT of one row at a time (kernels/cpu/row_fft.h)."""

from typing import NamedTuple

import numpy as np

from .factors import ceil_div, next_product
from .lanes import has_butterflies
from .transform import Kind, Transform
from .twiddles import Table, chirp, chirp_response, roots


def _columns(kind: Kind, n: int, lanes: int) -> range:
    """Those that are joined in blocks."""
    return range(n // lanes) if kind == Kind.COMPLEX else range(1, n // lanes // 2 + 1)


def has_strands(kind: Kind, n: int, lanes: int) -> bool:
    """Whether a row divides evenly among the lanes, into plain strands that fill a block of columns."""
    unit = lanes * (1 if kind == Kind.COMPLEX else 2)
    return n % unit == 0 and n >= unit * lanes and has_butterflies(n // unit)


def chirp_length(inputs: int, outputs: int, lanes: int) -> int:
    """The length of Bluestein's convolution, in whole blocks of columns."""
    return lanes**2 * next_product(ceil_div(inputs + outputs - 1, lanes**2))


class Chirps(NamedTuple):
    """Bluestein's factors: of the inputs, of their padded transform, and of the outputs."""

    before: Table
    response: Table
    after: Table


def fourier_chirps(kind: Kind, n: int, lanes: int) -> Chirps:
    outputs, factors = n if kind == Kind.COMPLEX else n // 2 + 1, chirp(n)
    return Chirps(
        factors, chirp_response(factors, n, outputs, chirp_length(n, outputs, lanes)), factors[:outputs]
    )


def cosine_chirps(plan: Transform, lanes: int) -> Chirps:
    """A DCT or DST is the real part of a sum whose angles are pi (j + a) (k + b) / half_period."""
    n, indices = plan.n, np.arange(plan.n)
    half_period = plan.period // 2 if plan.kind == Kind.DCT1 else n
    # Each of a and b is a half, or else 0 for a cosine and 1 for a sine.
    twice_a = 1 if plan.kind in (Kind.DCT2, Kind.DCT4) else 2 * plan.sine
    twice_b = 1 if plan.kind in (Kind.DCT3, Kind.DCT4) else 2 * plan.sine
    factors = chirp(2 * half_period, n)
    before = factors * roots(twice_b * indices, 4 * half_period)
    after = factors * roots(twice_a * (2 * indices + twice_b), 8 * half_period) * (2j if plan.sine else 2)

    # The elements on an axis of symmetry count once, and all others twice.
    edge = -1 if plan.sine else 0
    if plan.kind == Kind.DCT2:
        after[edge] *= plan.first_weight
    elif plan.kind == Kind.DCT3:
        before[edge] *= plan.first_weight / 2
    elif plan.kind == Kind.DCT1 and not plan.sine:
        before[[0, -1]] *= plan.first_weight / 2
        after[[0, -1]] /= plan.first_weight
    return Chirps(before, chirp_response(factors, n, n, chirp_length(n, n, lanes)), after * plan.scale)


def join_twiddles(kind: Kind, n: int, lanes: int) -> Table:
    """Shape (blocks, lanes - 1, lanes): the factors of legs 1 and up, for each column of each block."""
    columns = _columns(kind, n, lanes)
    firsts = np.minimum(columns[::lanes], columns.stop - lanes)
    return roots((firsts[:, None, None] + np.arange(lanes)) * np.arange(1, lanes)[:, None], n)
