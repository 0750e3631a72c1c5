"""Transforms that are one convolution between two sets of weights, as Bluestein's is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..axes.items import MOST_BATCH_AXES
from ..engine.layout import View, batch_of, items_of
from ..engine.program import Builder
from ..maths import twiddles
from ..maths.precision import precision_of
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table
from .circular import Blocks, CircularFilter, Matrix, Weights
from .plan import Transform, real_bins


@dataclass(frozen=True)
class Chirps(ABC):
    """Output k is ``after[k]`` times the sum over j of ``before[j] * x[j] * taps[k - j]``.

    A real result is the real part of that.
    """

    inputs: int
    outputs: int

    @property
    def real_period(self) -> int:
        """If it is not zero, the complex side is the half spectrum of a real row so long."""
        return 0

    @property
    def least_length(self) -> int:
        return self.inputs + self.outputs - 1

    @abstractmethod
    def before(self) -> Table: ...

    @abstractmethod
    def response(self, length: int) -> Table:
        """Return the DFT of the taps, divided by its `length`."""

    @abstractmethod
    def after(self) -> Table: ...


@dataclass(frozen=True)
class Spiral(Chirps):
    """The z-transform at the points ``a * w ** -k``."""

    period: int  # Without `log_w`, so many steps go once round the unit circle.
    log_w: complex | None = None
    log_a: complex = 0

    def chirp(self) -> Table:
        count = max(self.inputs, self.outputs)
        if self.log_w is None:
            return twiddles.chirp(self.period, count)
        return np.asarray(np.exp(self.log_w / 2 * np.arange(count, dtype=float) ** 2))

    def before(self) -> Table:
        chirp = self.chirp()[: self.inputs]
        return np.asarray(np.exp(-self.log_a * np.arange(self.inputs)) * chirp) if self.log_a else chirp

    def response(self, length: int) -> Table:
        return twiddles.chirp_response(self.chirp(), self.inputs, self.outputs, length)

    def after(self) -> Table:
        return self.chirp()[: self.outputs]


@dataclass(frozen=True)
class Bluestein(Chirps):
    """A DFT of any length, from the first `inputs` elements of a row to the first `outputs`."""

    plan: Transform

    @classmethod
    def of(cls, plan: Transform, inputs: int) -> "Bluestein":
        return cls(min(inputs, plan.source_length), plan.target_length, plan._replace(axis=0))

    @property
    def real_period(self) -> int:
        return self.plan.n if self.plan.kind in (Kind.REAL_TO_HALF, Kind.HALF_TO_REAL) else 0

    def _chirp(self) -> Table:
        chirp = twiddles.chirp(self.plan.n)
        return chirp.conj() if self.plan.inverse else chirp

    def before(self) -> Table:
        if self.plan.kind != Kind.HALF_TO_REAL:
            return self._chirp()[: self.inputs]
        counts = np.full(self.inputs, 2)  # Most bins stand for a negative frequency too.
        counts[real_bins(self.plan.n)] = 1
        return np.asarray(counts * self._chirp()[: self.inputs])

    def response(self, length: int) -> Table:
        return twiddles.chirp_response(self._chirp(), self.inputs, self.outputs, length)

    def after(self) -> Table:
        return self._chirp()[: self.outputs] * self.plan.scale


def _ordered_response(chirps: Chirps, matrix: Matrix) -> Table:
    return matrix.in_its_order(chirps.response(matrix.points))


def bind_fused_chirps(builder: Builder, x: View, out: View, chirps: Chirps) -> bool:
    """Bind along the last axis, or return False if the backend has no kernel for these views."""
    precision, kind = precision_of(out.dtype), type(chirps)
    batch = batch_of(x, x.last_axes(1), out, (1, 1, 1))
    if len(batch) > MOST_BATCH_AXES or x.dtype != precision_of(x.dtype).like(x.dtype):
        return False
    is_contiguous = x.strides[-1] == out.strides[-1] == 1
    kernel = builder.backend.kernel(
        CircularFilter(
            precision, x.dtype, out.dtype, is_contiguous, items_of(batch), chirps.outputs, chirps.least_length
        )
    )
    if kernel is None:
        return False
    before, after = (builder.table(build, precision.complex, chirps) for build in (kind.before, kind.after))
    response = builder.table(_ordered_response, precision.complex, chirps, kernel.matrix)
    weights = Weights(before, after, chirps.real_period)
    kernel.bind_filter(
        builder, batch, x.cropped(-1, chirps.inputs), response, out, Blocks(0, chirps.outputs, 0), weights
    )
    return True
