"""What a transform along one axis computes, whatever runs it."""

from typing import NamedTuple, Protocol

from ..arrays.kinds import DType
from ..arrays.shapes import resized
from ..engine.layout import View
from ..engine.program import Builder
from ..maths.precision import Precision
from ..maths.transform_kinds import COSINE_KINDS, REAL_SOURCE_KINDS, REAL_TARGET_KINDS, Kind

_TRANSPOSED_KINDS = {
    Kind.REAL_TO_HALF: Kind.HALF_TO_REAL,
    Kind.HALF_TO_REAL: Kind.REAL_TO_HALF,
    Kind.DCT2: Kind.DCT3,
    Kind.DCT3: Kind.DCT2,
}


class RowKernel(Protocol):
    def __call__(self, builder: Builder, x: View, out: View, /) -> bool:
        """Add the launches, or return False if the views' layouts do not suit.

        A transform's kernel takes every complex transform of a smooth length between two contiguous arrays.
        """


class Transform(NamedTuple):
    """An unnormalised transform of length `n`, times `scale`. Rows are cut or zero-padded to fit."""

    kind: Kind
    n: int
    axis: int  # It is not negative.
    precision: Precision
    inverse: bool = False  # The exponent is +i.
    scale: float = 1.0
    sine: bool = False  # It is then the DST of the same type.
    # Orthogonalises: it weights coefficient 0 of a DCT (both ends for type I), and the last of a DST.
    first_weight: float = 1.0
    kept: int = 0  # If it is not zero, only so many elements of each row are stored.

    @property
    def kernel_type(self) -> type[RowKernel]:
        return RowKernel

    @property
    def period(self) -> int:
        """The length of the DFT inside. That of type 1 is of the row's even or odd extension."""
        return 2 * self.n + (2 if self.sine else -2) if self.kind == Kind.DCT1 else self.n

    @property
    def target_length(self) -> int:
        return self.kept or (self.n // 2 + 1 if self.kind == Kind.REAL_TO_HALF else self.n)

    @property
    def source_length(self) -> int:
        return self.n // 2 + 1 if self.kind == Kind.HALF_TO_REAL else self.n

    @property
    def source_dtype(self) -> DType:
        return self.precision.real if self.kind in REAL_SOURCE_KINDS else self.precision.complex

    @property
    def target_dtype(self) -> DType:
        return self.precision.real if self.kind in REAL_TARGET_KINDS else self.precision.complex

    def transposed(self) -> "Transform":
        """Return the conjugate transpose, but for the double weight of a half spectrum's inner bins."""
        if self.kind not in COSINE_KINDS:
            return self._replace(
                kind=_TRANSPOSED_KINDS.get(self.kind, Kind.COMPLEX), inverse=not self.inverse
            )
        # Types 1 and 3 count all elements twice but those that `first_weight` is for.
        weight = self.first_weight
        weights = {Kind.DCT1: 2 / weight, Kind.DCT2: 2 * weight, Kind.DCT3: weight / 2}
        return self._replace(
            kind=_TRANSPOSED_KINDS.get(self.kind, self.kind), first_weight=weights.get(self.kind, weight)
        )

    def target_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return resized(shape, self.axis, self.target_length)


def real_bins(n: int) -> slice:
    """Return a real row's real bins, which are the first, and for an even length the middle one."""
    return slice(0, n // 2 + 1, n // 2) if n % 2 == 0 else slice(1)
