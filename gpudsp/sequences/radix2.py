"""The radix-2 algorithms by name. They are for study: `gpudsp.fft` is several times faster."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.radix2 import radix2_stage
from .._core.plans.precision import precision_of
from .._core.plans.radix2 import ALGORITHMS, Radix2Stage, bit_reversal, stage_spans


def _bit_reversed(backend: Backend, x: Array) -> Array:
    n = arguments.power_of_two("the length of x", x.shape[-1])
    return x[..., backend.table(bit_reversal, np.dtype(np.intp), n)]


def bit_reverse(x: ArrayLike) -> Any:
    """Put samples in the order of their indices' bits read backwards.

    Parameters
    ----------
    x : int, or array_like of shape (..., n)
        `n` is a power of two. An integer stands for the indices ``0 ... n - 1``.

    Returns
    -------
    array, shape (..., n)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.bit_reverse(8)
    array([0, 4, 2, 6, 1, 5, 3, 7])
    """
    if isinstance(x, int | np.integer):
        return bit_reversal(arguments.power_of_two("x", x))
    return compute(_bit_reversed, {"x": x})


def _run(backend: Backend, x: Array, algorithm: str, inverse: bool, keep_stages: bool) -> Array:
    algorithm, inverse = (
        arguments.choice("algorithm", algorithm, ALGORITHMS),
        arguments.flag("inverse", inverse),
    )
    spans = stage_spans(arguments.power_of_two("the length of x", x.shape[-1]), algorithm)
    precision = precision_of(x.dtype)
    current = (_bit_reversed(backend, x) if algorithm == "dit" else x).astype(precision.complex, order="C")
    stages = backend.empty((len(spans) if keep_stages else 2, *x.shape), precision.complex)
    for index, span in enumerate(spans):
        source, current = current, stages[index % len(stages)]
        radix2_stage(backend, source, Radix2Stage(algorithm, span, inverse, precision), current)
    if keep_stages:
        return stages
    return _bit_reversed(backend, current) if algorithm == "dif" else current.copy()


def radix2_fft(x: ArrayLike, *, algorithm: str = "dit", inverse: bool = False) -> Any:
    """The DFT by a textbook radix-2 algorithm. On CUDA each stage is one kernel launch.

    Parameters
    ----------
    x : array_like, shape (..., n)
        `n` is a power of two.
    algorithm : {"dit", "dif", "stockham"}
        Decimation in time, decimation in frequency, or Stockham's, which needs no bit reversal.
    inverse : bool
        Give the inverse DFT, with its factor of ``1 / n``.

    Returns
    -------
    complex array, shape (..., n)
        In natural order.

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.radix2_fft([1, 3, 5, 7], algorithm="dif")
    array([16.+0.j, -4.+4.j, -4.+0.j, -4.-4.j])
    """
    return compute(lambda backend, x: _run(backend, x, algorithm, inverse, False), {"x": x})


def radix2_stages(x: ArrayLike, *, algorithm: str = "dit", inverse: bool = False) -> Any:
    """The array after every stage of `radix2_fft`.

    Parameters
    ----------
    x, algorithm, inverse
        As for `radix2_fft`. Each inverse stage halves its results.

    Returns
    -------
    complex array, shape (log2(n), ..., n)
        "dit" starts from the bit-reversed samples. The last stage is the DFT, in bit-reversed order for
        "dif".

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.radix2_stages([1, 3, 5, 7])[0].real
    array([ 6., -4., 10., -4.])
    """
    return compute(lambda backend, x: _run(backend, x, algorithm, inverse, True), {"x": x})
