"""Roots of unity, computed in double precision from integers that are reduced exactly."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = NDArray[Any]

_QUARTER_TURNS = np.array([1, -1j, -1, 1j])


def roots(k: ArrayLike, n: int) -> Table:
    """exp(-2 pi i k / n) for integers `k`."""
    quarters, rest = np.divmod(4 * (np.asarray(k, np.int64) % n) + n // 2, n)
    # At most an eighth of a turn, so the rounding of the angle stays below that of the result.
    angle = (rest - n // 2) * (-np.pi / 2 / n)
    return np.asarray((np.cos(angle) + 1j * np.sin(angle)) * _QUARTER_TURNS[quarters % 4])


def stage_twiddles(radix: int, span: int) -> Table:
    """Shape (span, radix - 1): the factors of legs 1 and up of each butterfly of a stage."""
    return roots(np.outer(np.arange(span), np.arange(1, radix)), radix * span)


def unpack_twiddles(n: int) -> Table:
    """The factors that relate a real row's bins to those of its packed even and odd samples."""
    return -0.5j * roots(np.arange(n // 2 + 1), n)


def cosine_order(n: int) -> Table:
    """The even samples, then the odd ones backwards (Makhoul)."""
    return np.concatenate([np.arange(0, n, 2), np.arange(1, n, 2)[::-1]])


def cosine_twiddles(n: int) -> Table:
    """The quarter-sample shift that turns the DFT of reordered samples into their DCT-II."""
    return roots(np.arange(n // 2 + 1), 4 * n)


def chirp(n: int) -> Table:
    """exp(-i pi k^2 / n), which turns a DFT into a convolution."""
    return roots(np.arange(n, dtype=np.int64) ** 2, 2 * n)


def chirp_response(chirp: Table, inputs: int, outputs: int, length: int) -> Table:
    """The DFT of 1 / chirp[|k|] for -inputs < k < outputs, scaled for an unnormalised inverse."""
    taps = np.zeros(length, complex)
    taps[:outputs] = 1 / chirp[:outputs]
    taps[length - inputs + 1 :] = 1 / chirp[inputs - 1 : 0 : -1]
    return np.fft.fft(taps, norm="forward")


def fine_bits(rows: int) -> int:
    return (rows - 1).bit_length() // 2


def column_twiddles(rows: int, width: int, columns: int) -> Table:
    """The fine rows, then the coarse rows, whose products are a four-step matrix of twiddles."""
    fine = 1 << fine_bits(rows)
    kept = np.concatenate([np.arange(fine), np.arange(0, rows, fine)])
    return roots(np.outer(kept, np.arange(columns)), rows * width)
