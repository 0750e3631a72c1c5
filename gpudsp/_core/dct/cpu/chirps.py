"""The chirps that turn a cosine or sine transform into one of Bluestein's convolutions."""

import numpy as np

from ...fft.plan import Transform
from ...maths.transform_kinds import Kind
from ...maths.twiddles import chirp, chirp_response, roots
from ...targets.cpu.row_fft import Chirps, chirp_length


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
