"""Changes of sampling rate, without any filter."""

from .._core import arguments
from .._core.arrays.kinds import Array
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.padding import padded_copy
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner


@composite("x")
def _upsample(runner: Runner, x: Array, factor: int) -> Array:
    spread = padded_copy(runner, x[..., None], x.ndim, factor)
    return spread.reshape(*x.shape[:-1], x.shape[-1] * factor)


@composite("x")
def _downsample(runner: Runner, x: Array, factor: int, phase: int) -> Array:
    return x[..., phase::factor].copy()


def upsample(x: ArrayT | Numbers, factor: int) -> ArrayT:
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
    return _upsample(x, arguments.count("factor", factor, 1))


def downsample(x: ArrayT | Numbers, factor: int, *, phase: int = 0) -> ArrayT:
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
    phase, factor = arguments.integer("phase", phase, 0), arguments.count("factor", factor, 1)
    if phase >= factor:
        raise ValueError(f"phase must be less than factor={factor}, got {phase}")
    return _downsample(x, factor, phase)
