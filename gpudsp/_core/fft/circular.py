"""Circular convolutions that a GPU fuses from end to end: in one launch if they fit a block, else in three.

A long one is laid out as a matrix. Its columns are transformed; each row is transformed, multiplied and
transformed back; and the columns are transformed back. The spectrum is never put in order. Signals' lengths
are given at run time, and the sizes come from a short list, so a few kernels serve every length.

A block of real samples is *folded* into half as many points, ``x[j] - i x[j + points]``, and transformed a
quarter of a bin higher. That is a convolution whose wrapped terms change sign, and it needs no mirrored bins.
"""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.kinds import DType
from ..engine.layout import Batch, View
from ..engine.program import Builder
from ..maths.precision import Precision
from ..maths.twiddles import Table, roots


class Matrix(NamedTuple):
    height: int
    width: int

    @property
    def points(self) -> int:
        return self.height * self.width

    def in_its_order(self, spectra: Table) -> Table:
        """Return spectra (..., points) as the kernels meet them."""
        by_columns = spectra.reshape(*spectra.shape[:-1], self.width, self.height)
        return by_columns.swapaxes(-1, -2).reshape(spectra.shape)


class Blocks(NamedTuple):
    """Says where an item's blocks lie, and which of their results are kept."""

    origin: int  # The first begins at this sample.
    step: int  # Each gives so many results.
    dropped: int  # So many come before those.
    pad: int = 0  # The border reaches so far past each end.


class Weights(NamedTuple):
    """Complex factors of a lone block's samples and results."""

    before: View
    after: View
    period: int  # If it is not zero, the complex side is the half spectrum of a real row so long.


class CircularKernel(Hashable, Protocol):
    @property
    def matrix(self) -> Matrix: ...

    def bind_filter(
        self,
        builder: Builder,
        batch: Batch,
        x: View,
        responses: View,
        out: View,
        blocks: Blocks,
        weights: Weights | None = None,
        /,
    ) -> None:
        """Add the launches that filter rows along up to two batch axes.

        The `responses` are spectra in the matrix's order, divided by its points.
        """

    def bind_responses(self, builder: Builder, taps: View, /) -> View:
        """Add the launches that make the responses of filters (items, taps).

        Each filter is contiguous, and has the target's dtype.
        """


class CircularFilter(NamedTuple):
    """Convolutions of `items` rows. The kernel chooses the size of its blocks."""

    precision: Precision
    source_dtype: DType
    target_dtype: DType
    is_contiguous: bool  # The samples of each source and target are neighbours.
    items: int
    outputs: int
    whole: int  # One block of so many samples gives all of a row's outputs.
    overlap: int | None = None  # Several blocks would each lose so many results. None allows only one.
    pad_mode: str = "constant"

    @property
    def kernel_type(self) -> type[CircularKernel]:
        return CircularKernel

    @property
    def is_weighed(self) -> bool:
        return self.overlap is None

    @property
    def is_folded(self) -> bool:
        return self.target_dtype.kind != "c" and not self.is_weighed

    def of_taps(self) -> "CircularFilter":
        return self._replace(source_dtype=self.target_dtype, is_contiguous=True, pad_mode="constant")

    def samples(self, matrix: Matrix) -> int:
        return 2 * matrix.points if self.is_folded else matrix.points


def folding_shifts(points: int) -> Table:
    """Return the factors of a folded block's points that raise its bins by a quarter."""
    return roots(np.arange(points), 4 * points)
