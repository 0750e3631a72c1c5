"""The steps on either side of the real DFT inside a DCT or DST of type 2 or 3."""

from enum import IntEnum

from ..fft.plan import Transform
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table, cosine_twiddles


class Step(IntEnum):
    """Type 2 takes the first two, and type 3 their transposes. As in kernels/cpu/dct/makhoul.cpp."""

    REORDER = 0
    TO_COEFFICIENTS = 1
    TO_BINS = 2
    RESTORE_ORDER = 3


def rotations(plan: Transform) -> Table:
    """Return the factors that rotate the bins, with the transform's weights."""
    factors = cosine_twiddles(plan.n) * plan.scale * (2j if plan.kind == Kind.DCT2 else 1)
    factors[0] *= plan.first_weight
    return factors
