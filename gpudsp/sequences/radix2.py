"""The radix-2 algorithms by name. They are for study: `gpudsp.fft` is several times faster."""

import functools
from typing import cast

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import (
    Array,
)
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.fft.radix2 import bind_radix2_stage
from .._core.fft.radix2_plan import ALGORITHMS, Radix2Stage, bit_reversal, stage_spans
from .._core.maths.precision import precision_of


def _bit_reversed(runner: Runner, x: Array) -> Array:
    n = arguments.power_of_two("the length of x", x.shape[-1])
    return x[..., runner.table(bit_reversal, np.dtype(np.intp), n)]


_bit_reverse = composite("x")(_bit_reversed)


def bit_reverse(x: ArrayT | Numbers) -> ArrayT:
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
        indices: ArrayT = cast(Array, bit_reversal(arguments.power_of_two("x", x)))
        return indices
    return _bit_reverse(x)


def _run(runner: Runner, x: Array, algorithm: str, inverse: bool, keep_stages: bool) -> Array:
    spans = stage_spans(arguments.power_of_two("the length of x", x.shape[-1]), algorithm)
    precision = precision_of(x.dtype)
    current = (_bit_reversed(runner, x) if algorithm == "dit" else x).astype(precision.complex, order="C")
    stages = runner.empty((len(spans) if keep_stages else 2, *x.shape), precision.complex)
    for index, span in enumerate(spans):
        source, current = current, stages[index % len(stages)]
        runner.run(bind_radix2_stage, (source, current), Radix2Stage(algorithm, span, inverse, precision))
    if keep_stages:
        return stages
    return _bit_reversed(runner, current) if algorithm == "dif" else current.copy()


_last_stage = composite("x")(functools.partial(_run, keep_stages=False))
_every_stage = composite("x", item_axes=None)(functools.partial(_run, keep_stages=True))


def _checked(algorithm: Option, inverse: Option) -> tuple[str, bool]:
    return arguments.choice("algorithm", algorithm, ALGORITHMS), arguments.flag("inverse", inverse)


def radix2_fft(x: ArrayT | Numbers, *, algorithm: str = "dit", inverse: bool = False) -> ArrayT:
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
    return _last_stage(x, *_checked(algorithm, inverse))


def radix2_stages(x: ArrayT | Numbers, *, algorithm: str = "dit", inverse: bool = False) -> ArrayT:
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
    return _every_stage(x, *_checked(algorithm, inverse))
