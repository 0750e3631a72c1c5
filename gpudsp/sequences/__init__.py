"""The DFT toolbox: the transforms and operations of a first course, batched along the last axis.

float32 and complex64 stay single; integers give double precision.
"""

from .circular import (
    circulant,
    circular_convolve,
    circular_even_odd,
    circular_reverse,
    circular_shift,
    periodic_extension,
    periodic_response,
    time_alias,
)
from .cost import OperationCount, operation_count
from .discrete import dfs, dft, dft_matrix, idfs, twiddles, two_real_dfts
from .radix2 import bit_reverse, radix2_fft, radix2_stages
from .rate import downsample, upsample
from .z_plane import dtft, idtft, interpolate_dft, z_transform

__all__ = [
    "OperationCount",
    "bit_reverse",
    "circulant",
    "circular_convolve",
    "circular_even_odd",
    "circular_reverse",
    "circular_shift",
    "dfs",
    "dft",
    "dft_matrix",
    "downsample",
    "dtft",
    "idfs",
    "idtft",
    "interpolate_dft",
    "operation_count",
    "periodic_extension",
    "periodic_response",
    "radix2_fft",
    "radix2_stages",
    "time_alias",
    "twiddles",
    "two_real_dfts",
    "upsample",
    "z_transform",
]
