"""The chirps that turn a cosine or sine transform into one of Bluestein's convolutions."""

from dataclasses import dataclass

import numpy as np

from ..fft.chirps import Chirps
from ..fft.plan import Transform
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table, chirp, chirp_response, roots


@dataclass(frozen=True)
class CosineChirps(Chirps):
    """A DCT or DST is the real part of a sum whose angles are 2 pi (j + a) (k + b) / period.

    Each of a and b is a half, or else 0 for a cosine and 1 for a sine. The elements on an axis of symmetry
    count once, and all others twice.
    """

    plan: Transform

    @property
    def _period(self) -> int:
        return self.plan.period if self.plan.kind == Kind.DCT1 else 2 * self.plan.n

    @property
    def _twice_b(self) -> int:
        return 1 if self.plan.kind in (Kind.DCT3, Kind.DCT4) else 2 * self.plan.sine

    def _edges(self, kind: Kind) -> list[int]:
        """Return the elements that `first_weight` is for, on the side where this `kind` has one."""
        if self.plan.kind == Kind.DCT1 and not self.plan.sine:
            return [0, -1]
        return [-1 if self.plan.sine else 0] if self.plan.kind == kind else []

    def before(self) -> Table:
        plan = self.plan
        factors = chirp(self._period, plan.n) * roots(self._twice_b * np.arange(plan.n), 2 * self._period)
        factors[self._edges(Kind.DCT3)] *= plan.first_weight / 2
        return np.asarray(factors[: self.inputs])

    def response(self, length: int) -> Table:
        return chirp_response(chirp(self._period, self.plan.n), self.inputs, self.outputs, length)

    def after(self) -> Table:
        plan = self.plan
        twice_a = 1 if plan.kind in (Kind.DCT2, Kind.DCT4) else 2 * plan.sine
        shifts = roots(twice_a * (2 * np.arange(plan.n) + self._twice_b), 4 * self._period)
        factors = chirp(self._period, plan.n) * shifts * (2j if plan.sine else 2) * plan.scale
        factors[self._edges(Kind.DCT2)] *= (
            plan.first_weight if plan.kind == Kind.DCT2 else 1 / plan.first_weight
        )
        return np.asarray(factors[: self.outputs])
