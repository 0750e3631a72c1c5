"""Small host arrays as values, which can key a cache."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..stored import stored_as
from .kinds import DType, Shape


@stored_as("values")
class FrozenArray(NamedTuple):
    """A saved `nn.Resample` of format 2 names this class, so moving it needs a migration."""

    raw: bytes
    shape: Shape
    dtype: DType

    @property
    def nbytes(self) -> int:
        return len(self.raw)

    def values(self) -> NDArray[Any]:
        """A read-only view."""
        return np.frombuffer(self.raw, self.dtype).reshape(self.shape)


def frozen(values: NDArray[Any]) -> FrozenArray:
    return FrozenArray(values.tobytes(), values.shape, values.dtype)
