"""The types of public signatures: a result is the kind of array that went in."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from torch import Tensor
    from typing_extensions import TypeVar

    # Lists give the default. CuPy's arrays have no types, so a checker lets them through as Any.
    ArrayT = TypeVar("ArrayT", NDArray[Any], Tensor, DaskArray, default=NDArray[Any])
else:
    from typing import TypeVar

    ArrayT = TypeVar("ArrayT")

__all__ = ["ArrayT", "Numbers"]


class _Column(Protocol):
    """A column of pandas, polars or xarray."""

    def to_numpy(self) -> NDArray[Any]: ...


Numbers = Sequence[Any] | complex | np.generic | _Column  # These are read as a NumPy array.
