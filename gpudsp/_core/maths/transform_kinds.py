"""The kinds of transform that kernels compute along one axis."""

from enum import IntEnum


class Kind(IntEnum):
    """The numbers are those of kernels/common/fft/pass.h."""

    COMPLEX = 0
    REAL_TO_COMPLEX = 1
    REAL_TO_HALF = 2
    HALF_TO_REAL = 3
    DCT2 = 4
    DCT3 = 5
    # Passes of four-step transforms.
    JOIN = 6
    JOIN_HALF = 7
    PART_HALF = 8
    DCT1 = 9
    DCT4 = 10
    ANALYTIC = 11
    # Passes of long cosine transforms.
    JOIN_COSINES = 12
    PART_COSINES = 13


COSINE_KINDS = frozenset({Kind.DCT1, Kind.DCT2, Kind.DCT3, Kind.DCT4})
REAL_SOURCE_KINDS = frozenset(
    {Kind.REAL_TO_COMPLEX, Kind.REAL_TO_HALF, Kind.ANALYTIC, Kind.PART_COSINES, *COSINE_KINDS}
)
REAL_TARGET_KINDS = frozenset({Kind.HALF_TO_REAL, Kind.JOIN_COSINES, *COSINE_KINDS})
_PACKABLE_KINDS = frozenset({Kind.REAL_TO_HALF, Kind.HALF_TO_REAL, *COSINE_KINDS})


def complex_points(kind: Kind, n: int) -> int:
    """Return the length of the complex FFT inside. Real rows of even length pack into half as many points."""
    return n // 2 if kind in _PACKABLE_KINDS and n % 2 == 0 else n
