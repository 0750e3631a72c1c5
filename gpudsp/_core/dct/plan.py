"""Describes a cosine or sine transform, and the steps into which one is composed."""

from typing import NamedTuple

from ..fft.plan import RowKernel, Transform
from .makhoul import Step
from .signed_permutation import PermutationMaker


class CosineTransform(NamedTuple):
    """A whole transform, of one of the `COSINE_KINDS`."""

    transform: Transform

    @property
    def kernel_type(self) -> type[RowKernel]:
        return RowKernel


class MakhoulStep(NamedTuple):
    """One step before or after the real DFT of a type 2 or 3, along the last axis."""

    transform: Transform
    step: Step

    @property
    def kernel_type(self) -> type[RowKernel]:
        return RowKernel


class PermutationStep(NamedTuple):
    """The signed permutation before or after the real DFT of an odd type 4, along the last axis."""

    transform: Transform
    make: PermutationMaker

    @property
    def kernel_type(self) -> type[RowKernel]:
        return RowKernel
