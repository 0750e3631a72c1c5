"""Small host arrays as values, which can key a cache."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .kinds import DType, Shape


class FrozenArray(NamedTuple):
    """Pickles of `FIR` from release 0.1.0 hold these three fields, in this order."""

    raw: bytes
    shape: Shape
    dtype: DType

    def values(self) -> NDArray[Any]:
        """A read-only view."""
        return np.frombuffer(self.raw, self.dtype).reshape(self.shape)


def frozen(values: NDArray[Any]) -> FrozenArray:
    return FrozenArray(values.tobytes(), values.shape, values.dtype)
