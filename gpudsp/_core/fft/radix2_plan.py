"""The textbook radix-2 algorithms, one stage at a time."""

from typing import NamedTuple, Protocol

import numpy as np

from ..engine.layout import View
from ..engine.program import Builder
from ..maths.precision import Precision
from ..maths.twiddles import Table, roots

ALGORITHMS = ("dit", "dif", "stockham")  # kernels/cuda/fft/radix2.cu has them in this order.


class Radix2Kernel(Protocol):
    def __call__(self, builder: Builder, source: View, target: View, /) -> None:
        """Add the launch of one stage, from contiguous complex rows to others."""


class Radix2Stage(NamedTuple):
    algorithm: str
    span: int  # The stage joins, or parts, transforms of this length.
    inverse: bool  # The twiddles are then conjugated, and there is a factor of 1/2.
    precision: Precision

    @property
    def kernel_type(self) -> type[Radix2Kernel]:
        return Radix2Kernel


def stage_spans(n: int, algorithm: str) -> list[int]:
    spans = [1 << stage for stage in range(n.bit_length() - 1)]
    return spans[::-1] if algorithm == "dif" else spans


def span_twiddles(span: int, inverse: bool) -> Table:
    return roots(np.arange(span) * (-1 if inverse else 1), 2 * span)


def bit_reversal(n: int) -> Table:
    return np.arange(n).reshape([2] * (n.bit_length() - 1)).T.ravel()
