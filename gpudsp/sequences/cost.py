"""Textbook operation counts."""

from typing import NamedTuple

from .._core import arguments
from .._core.fft.radix2_plan import ALGORITHMS


class OperationCount(NamedTuple):
    """Complex products and complex sums. Products by 1 count too."""

    products: float
    sums: float


def operation_count(n: int, algorithm: str = "radix2", *, taps: int | None = None) -> OperationCount:
    """What an `n`-point DFT costs, or one output sample of a convolution in blocks of `n`.

    Parameters
    ----------
    n : int
        A power of two, except for "direct".
    algorithm : {"radix2", "dit", "dif", "stockham", "direct", "overlap-save"}
        The first four cost the same.
    taps : int, optional
        The filter's length, for "overlap-save" only.

    Returns
    -------
    OperationCount
        ``(products, sums)``.

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.operation_count(1024)
    OperationCount(products=5120, sums=10240)
    >>> round(sequences.operation_count(1024, "overlap-save", taps=128).products, 2)
    12.56
    """
    algorithm = arguments.choice("algorithm", algorithm, ("radix2", *ALGORITHMS, "direct", "overlap-save"))
    if (taps is None) == (algorithm == "overlap-save"):
        raise ValueError(
            f'taps goes with algorithm="overlap-save" and no other, got taps={taps} and {algorithm!r}'
        )
    n = arguments.count("n", n, 1)
    if algorithm == "direct":
        return OperationCount(n * n, n * (n - 1))
    sums = n * (arguments.power_of_two("n", n).bit_length() - 1)
    if taps is None:
        return OperationCount(sums // 2, sums)
    if arguments.integer("taps", taps, 1) > n:
        raise ValueError(f"taps must be at most n={n}, got {taps}")
    outputs = n - taps + 1  # They come from two transforms and one product with the filter's spectrum.
    return OperationCount((sums + n) / outputs, 2 * sums / outputs)
