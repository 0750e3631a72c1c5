"""Changes of sampling rate, without any filter."""

from typing import Any

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike
from .._core.backends.base import Backend
from .._core.dispatch import compute
from .._core.operations.transform import padded_copy


def upsample(x: ArrayLike, factor: int) -> Any:
    """Put ``factor - 1`` zeros after each sample, which turns the DTFT ``X(w)`` into ``X(factor * w)``.

    Parameters
    ----------
    x : array_like, shape (..., samples)
    factor : int

    Returns
    -------
    array, shape (..., samples * factor)

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.upsample([1, 2], 3)
    array([1., 0., 0., 2., 0., 0.])
    """
    factor = arguments.integer("factor", factor, 1)

    def spread(backend: Backend, x: Array) -> Array:
        return padded_copy(backend, x[..., None], x.ndim, factor).reshape(*x.shape[:-1], x.shape[-1] * factor)

    return compute(spread, {"x": x})


def downsample(x: ArrayLike, factor: int, *, phase: int = 0) -> Any:
    """Keep one sample in every `factor`. What lies above the new Nyquist frequency is aliased.

    Parameters
    ----------
    x : array_like, shape (..., samples)
    factor : int
    phase : int
        The first sample kept, from 0 to ``factor - 1``.

    Returns
    -------
    array, shape (..., ceil((samples - phase) / factor))

    Examples
    --------
    >>> from gpudsp import sequences
    >>> sequences.downsample([1, 2, 3, 4, 5], 2)
    array([1., 3., 5.])
    """
    if arguments.integer("phase", phase, 0) >= arguments.integer("factor", factor, 1):
        raise ValueError(f"phase must be less than factor={factor}, got {phase}")
    return compute(lambda _, x: x[..., phase::factor].copy(), {"x": x})
