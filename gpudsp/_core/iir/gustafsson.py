"""Forward and backward filtering from the states for which the order of the two passes matters least.

F. Gustafsson, "Determining the initial states in forward-backward filtering", 1996.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array
from ..axes.along import AlongAxis
from ..engine.program import Runner
from ..maths.twiddles import Table
from .plan import Cascade
from .recursion import Recursive


def _corrections(cascade: Cascade, reach: int, is_whole: bool) -> Table:
    """Return the maps (2, states, end samples) from the orders' difference to states, and on to outputs."""
    from scipy.linalg import block_diag
    from scipy.signal import lfilter

    b, a = cascade.coefficients.values()[0].astype(np.result_type(cascade.dtype, float))
    free = lfilter(b, a, np.zeros((cascade.order, reach)), zi=np.eye(cascade.order))[0]
    echo = lfilter(b, a, free[:, ::-1])
    joined = np.vstack if is_whole else lambda pair: block_diag(*pair)
    mismatch = joined([echo[:, ::-1] - free, free[:, ::-1] - echo])
    return np.stack([np.linalg.pinv(mismatch, np.finfo(float).eps).T, joined([echo[:, ::-1], free[:, ::-1]])])


def _through_states(ends: Array, inward: Array, outward: Array) -> Array:
    terms = ((ends * inward[i]).sum(axis=-1, keepdims=True) * outward[i] for i in range(len(inward)))
    return sum(terms)


@dataclass(frozen=True)
class Gustafsson(AlongAxis):
    cascade: Cascade  # It has one section.
    reach: int | None  # Beyond so many samples, the impulse response is taken as zero.

    def _both_ways(self, runner: Runner, x: Array, cascade: Cascade, starts_backwards: bool) -> Array:
        for is_backwards in (starts_backwards, not starts_backwards):
            x = Recursive(-1, self.dtype, cascade, is_backwards).applied(runner, x)
        return x

    def _add_correction(self, runner: Runner, source: Array, target: Array, is_transposed: bool) -> None:
        length = source.shape[-1]
        reach = self.reach if self.reach and 2 * self.reach < length else length
        tables = runner.table(_corrections, self.cascade.dtype, self.cascade, reach, reach == length)
        inward, outward = (tables[1].conj(), tables[0].conj()) if is_transposed else (tables[0], tables[1])
        if reach == length:
            target += _through_states(source, inward, outward)
            return
        ends = runner.xp.concatenate([source[..., :reach], source[..., -reach:]], axis=-1)
        correction = _through_states(ends, inward, outward)
        target[..., :reach] += correction[..., :reach]
        target[..., -reach:] += correction[..., reach:]

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        out[...] = self._both_ways(runner, x, self.cascade, False)
        self._add_correction(runner, self._both_ways(runner, x, self.cascade, True) - out, out, False)

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        cascade, of_difference = self.cascade.conjugated(), runner.xp.zeros(gradient.shape, self.dtype)
        self._add_correction(runner, gradient, of_difference, True)
        return self._both_ways(runner, gradient - of_difference, cascade, False) + self._both_ways(
            runner, of_difference, cascade, True
        )
