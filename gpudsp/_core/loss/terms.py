"""What each pair of magnitudes adds to each sum of distances, for NumPy, CuPy and PyTorch alike."""

from typing import Any

from ..arrays.kinds import Array
from ..frames.backward_plan import Sum


def distance_term(xp: Any, which: Sum, first: Array, second: Array, squares_logs: bool) -> Array:
    """The kernels have the same in `add_distances` of kernels/common/frames/gradients.h."""
    if which == Sum.LOG_DISTANCE:
        logs = xp.log(first / second)
        return logs * logs if squares_logs else abs(logs)
    if which == Sum.ABSOLUTE_DIFFERENCE:
        return abs(first - second)
    if which == Sum.SQUARED_DIFFERENCE:
        return (first - second) ** 2
    return (first if which == Sum.FIRST_ENERGY else second) ** 2
