"""Lengths and tables of the CPU's FFT of one row at a time (kernels/cpu/base/row_fft.h)."""

from typing import NamedTuple

from ...cache import cached
from ...maths.factors import ceil_div, next_product
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Chirp
from ..structs import DOUBLE, INT64, POINTER, Struct
from .extension import Extension
from .jobs import Field
from .radices import has_butterflies, subsequence_radices

ROW_FFT = Struct("RowFft", subsequences=POINTER, twiddles=POINTER)
CHIRP = Struct(
    "Chirp",
    length=INT64,
    period=INT64,
    square=INT64,
    linear=INT64,
    constant=INT64,
    gain=DOUBLE,
    first=DOUBLE,
    last=DOUBLE,
)


def has_subsequences(kind: Kind, n: int, lanes: int) -> bool:
    """Return whether a row divides evenly among the lanes, into subsequences that fill a block of columns."""
    unit = lanes * (1 if kind == Kind.COMPLEX else 2)
    return n % unit == 0 and n >= unit * lanes and has_butterflies(n // unit)


@cached
def row_fft(extension: Extension, kind: Kind, n: int, keeps_phase: bool = True) -> Field:
    """Complex bins are loaded and stored with their lanes swapped, and levels in order."""
    is_real = kind != Kind.COMPLEX
    radices = subsequence_radices(n // extension.lanes // (1 + is_real))
    return Field(*extension.module.row_tables(n, is_real, radices, keeps_phase))


class ChirpTables(NamedTuple):
    """Bluestein's convolution: its FFT, and the factors of the inputs, their transform and the outputs."""

    fft: Field
    before: Field
    response: Field
    after: Field


def chirp_tables(extension: Extension, before: Chirp, period: int | None, after: Chirp) -> ChirpTables:
    """The taps are exp(i pi k^2 / `period`). Without a period they are those of the analytic signal."""
    module, double, block = extension.module, extension.in_double, extension.lanes**2
    length = block * next_product(ceil_div(before.length + after.length - 1, block))
    radices = subsequence_radices(length // double.lanes)
    if period is None:
        spectrum = double.module.analytic_spectrum(after.length, length, radices)
    else:
        spectrum = double.module.chirp_spectrum(period, before.length, after.length, length, radices)
    response = Field(*module.spectrum_points(spectrum))
    first = Field(*module.chirp_points(CHIRP.in_order(*before)))
    is_part = after[1:] == before[1:] and after.length <= before.length and after.last == 1
    last = Field(first.value) if is_part else Field(*module.chirp_points(CHIRP.in_order(*after)))
    return ChirpTables(row_fft(extension, Kind.COMPLEX, length), first, response, last)
