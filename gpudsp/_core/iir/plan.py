"""Recursive filters, as kernels/common/iir/recursion.h reads them."""

import math
from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import DType
from ..cache import cached
from ..engine.layout import Batch, View
from ..engine.program import Builder
from ..filters.plan import FILTERING, POINTWISE, packed_filtering
from ..maths.factors import ceil_div
from ..maths.precision import Precision, precision_of
from ..maths.twiddles import Table
from ..targets.structs import INT64, Struct

RECURSION = Struct(
    "Recursion",
    filtering=FILTERING,
    sections=INT64,
    order=INT64,
    has_states=INT64,
    state_stride=INT64,
    segment=INT64,
    segments=INT64,
)

_MOST_HELD = 32  # A state of so many Reals fits the registers of a thread.


class RecursionKernel(Protocol):
    def __call__(
        self, builder: Builder, batch: Batch, signals: View, states: View | None, results: View, /
    ) -> None:
        """Add the launches that filter signals along up to two batch axes, and replace their `states`.

        If the cascade `is_held` the states may be None, and it then starts from rest.
        """


class Cascade(NamedTuple):
    """Sections of one order, at least 1."""

    # They are (sections, 2, order + 1): each b and a, over a[0], in the signal's precision.
    coefficients: FrozenArray

    @property
    def kernel_type(self) -> type[RecursionKernel]:
        return RecursionKernel

    @property
    def dtype(self) -> DType:
        return self.coefficients.dtype

    @property
    def precision(self) -> Precision:
        return precision_of(self.dtype)

    @property
    def sections(self) -> int:
        return self.coefficients.shape[0]

    @property
    def order(self) -> int:
        return self.coefficients.shape[2] - 1

    @property
    def parts(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    @property
    def state_reals(self) -> int:
        return self.sections * self.order * self.parts

    @property
    def is_held(self) -> bool:
        return self.state_reals <= _MOST_HELD

    @property
    def has_feedback(self) -> bool:
        return self.sections > 1 or bool(self.coefficients.values()[0, 1, 1:].any())

    def split(self, most: int | None = None) -> list["Cascade"]:
        """Split it into cascades of the `most` sections, by default those whose state is held."""
        most = most or max(1, _MOST_HELD * self.sections // self.state_reals)
        values = self.coefficients.values()
        return [Cascade(frozen(values[first : first + most])) for first in range(0, self.sections, most)]

    def memory(self) -> float:
        """Return after how many samples an input no longer counts, however loud it was.

        It may be infinite.
        """
        return _memory(self)

    def conjugated(self) -> "Cascade":
        return Cascade(frozen(self.coefficients.values().conj()))

    def table(self) -> Table:
        values, table = self.coefficients.values(), np.empty((self.sections, 2 * self.order + 1), self.dtype)
        table[:, 0], table[:, 1::2], table[:, 2::2] = values[:, 0, 0], values[:, 0, 1:], -values[:, 1, 1:]
        return table

    def packed(self, batch: Batch, source: View, states: View | None, target: View, segment: int) -> bytes:
        return RECURSION.pack(
            filtering=packed_filtering(batch, (POINTWISE,), source, target),
            sections=self.sections,
            order=self.order,
            has_states=states is not None,
            state_stride=states.strides[-1] if states else 0,
            segment=segment,
            segments=ceil_div(source.shape[-1], segment),
        )


class ZeroPhaseKernel(Hashable, Protocol):
    def __call__(self, builder: Builder, batch: Batch, signals: View, states: View, results: View, /) -> None:
        """Add the launches that filter both ways, along up to two batch axes. The `states` are scratch."""


class ZeroPhase(NamedTuple):
    """A cascade that runs forwards and backwards over extended rows, each time from a steady state."""

    cascade: Cascade
    steady: FrozenArray  # This is the state after a long run of ones.
    extension: str  # It is "antireflect", "reflect" or "edge".
    margin: int

    @property
    def kernel_type(self) -> type[ZeroPhaseKernel]:
        return ZeroPhaseKernel


_FORGOTTEN = 1e-30  # It is far under the rounding, so that repeated poles and large gains fit under it too.


@cached
def _memory(cascade: Cascade) -> float:
    taps = cascade.sections * cascade.order
    radius = max(abs(np.roots(a.astype(complex))).max(initial=0) for _, a in cascade.coefficients.values())
    if radius >= 1:
        return math.inf
    return taps + (math.ceil(math.log(_FORGOTTEN) / math.log(radius)) + 8 * taps if radius else 0)
