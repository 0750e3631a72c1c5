"""Roots of unity, computed in double precision from integers that are reduced exactly.

Those between the passes of a very long transform are products from two small tables, which fit the cache.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .factors import ceil_div

Table = NDArray[Any]

_MOST_TABLED_COLUMNS = 1 << 13  # A table of every column is then at most 12 MB.
_QUARTER_TURNS = np.array([1, -1j, -1, 1j])


def roots(k: ArrayLike, n: int) -> Table:
    """exp(-2 pi i k / n) for integers `k` below 2**61."""
    shifted = 4 * np.asarray(k, np.int64) + n // 2
    quarters = shifted // n
    # At most an eighth of a turn, so the rounding of the angle stays below that of the result.
    angle = (shifted - quarters * n - n // 2) * (-np.pi / 2 / n)
    values = np.empty(angle.shape, complex)
    np.cos(angle, out=values.real)
    np.sin(angle, out=values.imag)
    values *= _QUARTER_TURNS.take(quarters & 3)
    return values


def stage_twiddles(radix: int, span: int) -> Table:
    """Return the factors of legs 1 and up of each butterfly of a stage, in the shape (span, radix - 1)."""
    return roots(np.outer(np.arange(span), np.arange(1, radix)), radix * span)


def unpack_twiddles(n: int) -> Table:
    """Return the factors that relate a real row's bins to those of its packed even and odd samples."""
    return 0.5 - 0.5j * roots(np.arange(n // 2 + 1), n)


def cosine_twiddles(n: int) -> Table:
    """Return the quarter-sample shift that turns the DFT of reordered samples into their DCT-II."""
    return roots(np.arange(n // 2 + 1), 4 * n)


def half_bin_shifts(n: int) -> Table:
    """Return the factors (2, n) before and after the DFT of reordered samples whose real part is a DCT-IV."""
    k = np.arange(n)
    return np.stack([roots(k, 2 * n), roots(2 * k + 1, 8 * n)])


def packed_half_bin_shifts(n: int) -> Table:
    """Return those for even `n`, where the two halves of the reordered row make the parts of n / 2 points."""
    return np.tile(roots(8 * np.arange(n // 2) + 1, 16 * n), (2, 1))


def chirp(n: int, count: int | None = None) -> Table:
    """exp(-i pi k^2 / n) for k below `count` or `n`, which turns a DFT into a convolution."""
    if count not in (None, n):
        return roots(np.arange(count, dtype=np.int64) ** 2 % (2 * n), 2 * n)
    # The second half mirrors the first, with its sign changed if n is odd.
    half = roots(np.arange(n // 2 + 1, dtype=np.int64) ** 2, 2 * n)
    return np.concatenate([half, (-1) ** n * half[(n - 1) // 2 : 0 : -1]])


class Chirp(NamedTuple):
    """Factor k is ``gain * exp(-2 pi i (square * k**2 + linear * k + constant) / period)``."""

    length: int
    period: int
    square: int = 1
    linear: int = 0
    constant: int = 0
    gain: float = 1.0
    # The two factors at the ends are multiplied by these too.
    first: float = 1.0
    last: float = 1.0

    def values(self) -> Table:
        k = np.arange(self.length, dtype=np.int64)
        turns = self.square * (k**2 % self.period) + self.linear * k + self.constant
        factors = roots(turns, self.period) * self.gain
        factors[0] *= self.first
        factors[-1] *= self.last
        return factors


def chirp_response(chirp: Table, inputs: int, outputs: int, length: int) -> Table:
    """Return the DFT of 1 / chirp[|k|] for -inputs < k < outputs, scaled for an unnormalised inverse."""
    taps, reciprocals = np.zeros(length, complex), 1 / chirp
    taps[:outputs] = reciprocals[:outputs]
    taps[length - inputs + 1 :] = reciprocals[inputs - 1 : 0 : -1]
    return np.fft.fft(taps, norm="forward", out=taps)


def fine_bits(count: int) -> int:
    """An index below `count` is split into so many low bits, and the rest."""
    return (count - 1).bit_length() // 2


def _fine_and_coarse(count: int, bits: int) -> Table:
    return np.concatenate([np.arange(1 << bits), np.arange(0, count, 1 << bits)])


class ColumnTwiddles(NamedTuple):
    """The twiddles of a four-step pass, as products of few factors. See `Pass` in pass.h."""

    rows: int
    width: int
    columns: int
    # The transform is taken a quarter of a bin higher. Each row's share of that shift then leads the table.
    is_shifted: bool = False

    @property
    def column_bits(self) -> int:
        return fine_bits(self.columns) if self.columns > _MOST_TABLED_COLUMNS else 0

    @property
    def pitch(self) -> int:
        fine = 1 << self.column_bits
        return fine + ceil_div(self.columns, fine) if self.column_bits else self.columns

    def table(self) -> Table:
        rows = _fine_and_coarse(self.rows, fine_bits(self.rows))
        bits = self.column_bits
        columns = _fine_and_coarse(self.columns, bits) if bits else np.arange(self.columns)
        if not self.is_shifted:
            return roots(np.outer(rows, columns), self.rows * self.width)
        quarters = 4 * rows + (np.arange(len(rows)) < 1 << fine_bits(self.rows))
        of_columns = roots(np.outer(quarters, columns), 4 * self.rows * self.width)
        return np.append(roots(np.arange(self.rows), 4 * self.rows), of_columns)
