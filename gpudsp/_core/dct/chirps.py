"""The chirps that turn a cosine or sine transform into one of Bluestein's convolutions."""

from dataclasses import dataclass
from typing import NamedTuple

from ..fft.chirps import Chirps
from ..fft.plan import Transform
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Chirp, Table, chirp, chirp_response


class AroundCosines(NamedTuple):
    before: Chirp
    period: int
    after: Chirp


def cosine_chirps(plan: Transform) -> AroundCosines:
    """A DCT or DST is the real part of a sum whose angles are 2 pi (j + a) (k + b) / period.

    Each of a and b is a half, or else 0 for a cosine and 1 for a sine. The elements on an axis of symmetry
    count once, and all others twice.
    """
    kind, sine, weight = plan.kind, plan.sine, plan.first_weight
    period = plan.period if kind == Kind.DCT1 else 2 * plan.n
    twice_a = 1 if kind in (Kind.DCT2, Kind.DCT4) else 2 * sine
    twice_b = 1 if kind in (Kind.DCT3, Kind.DCT4) else 2 * sine

    def ends(weighted_kind: Kind, value: float) -> tuple[float, float]:
        """Return the weights of a side's two ends, where a transform of this kind has `first_weight`."""
        if kind == Kind.DCT1 and not sine:
            return value, value
        if kind != weighted_kind:
            return 1, 1
        return (1, value) if sine else (value, 1)

    before = Chirp(plan.n, 2 * period, 1, twice_b, 0, 1, *ends(Kind.DCT3, weight / 2))
    # A sine is the real part of the root a quarter of a turn earlier.
    constant, last_weight = twice_a * twice_b - sine * period, weight if kind == Kind.DCT2 else 1 / weight
    after = Chirp(plan.n, 4 * period, 2, 2 * twice_a, constant, 2 * plan.scale, *ends(Kind.DCT2, last_weight))
    return AroundCosines(before, period, after)


@dataclass(frozen=True)
class CosineChirps(Chirps):
    plan: Transform

    def before(self) -> Table:
        return cosine_chirps(self.plan).before.values()[: self.inputs]

    def response(self, length: int) -> Table:
        return chirp_response(
            chirp(cosine_chirps(self.plan).period, self.plan.n), self.inputs, self.outputs, length
        )

    def after(self) -> Table:
        return cosine_chirps(self.plan).after.values()[: self.outputs]
