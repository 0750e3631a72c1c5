"""A DCT-IV of odd length is a real DFT between two permutations with signs.

Its angles are a b / 8 n of a turn, for odd a and b. Since 8 and n are coprime, each splits into a multiple
of 1 / n and an odd number of eighths, whose cosine and sine differ at most in sign.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..fft.plan import Transform
from ..maths.twiddles import Table


class SignedPermutation(NamedTuple):
    """Element i of the result is the real part of ``weights[i] * row[indices[i]]``."""

    indices: Table
    weights: Table


PermutationMaker = Callable[[Transform], SignedPermutation]


def _cosine_sign(eighths: Table) -> Table:
    return np.where((eighths + 1) % 8 < 4, 1, -1)


def _tangent(eighths: Table) -> Table:
    return np.where(eighths % 4 == 1, 1, -1)


def before_type_4(plan: Transform) -> SignedPermutation:
    """Return the permutation from the samples to the DFT's row. A DST takes them backwards."""
    a = 2 * np.arange(plan.n) + 1
    order = np.argsort(_tangent(a) * a % plan.n)
    return SignedPermutation(plan.n - 1 - order if plan.sine else order, _cosine_sign(a[order]))


def after_type_4(plan: Transform) -> SignedPermutation:
    """Return the one from bins 0 ...

    n / 2 to the coefficients, which are sums or differences of their parts.
    """
    n, b = plan.n, 2 * np.arange(plan.n) + 1
    bins = _tangent(b * n) * b * pow(8, -1, n) % n
    is_mirrored = 2 * bins > n
    signs = _cosine_sign(b * n) * (_tangent(b) if plan.sine else 1)
    weights = np.sqrt(2) * plan.scale * signs * np.where(is_mirrored, 1 + 1j, 1 - 1j)
    return SignedPermutation(np.where(is_mirrored, n - bins, bins), weights)


def indices(make: PermutationMaker, plan: Transform) -> Table:
    return make(plan).indices


def weights(make: PermutationMaker, plan: Transform) -> Table:
    return make(plan).weights
