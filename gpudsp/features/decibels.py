"""Powers in decibels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, is_lazy
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, any_shape, entry
from .._core.maths.precision import SINGLE, Precision, precision_of
from .._core.music.decibels import Decibels

_LOUDEST = "max"


def real_precision(values: Array, name: str = "S") -> Precision:
    if values.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {values.dtype}; pass its powers, abs({name}) ** 2")
    return precision_of(values.dtype, SINGLE)


@entry("S", call_name="features.power_to_db")
def _power_to_db(powers: Array, ref: Option, amin: Option, top_db: Option) -> Request:
    real = real_precision(powers).real
    reference = (
        ref
        if callable(ref)
        else None
        if isinstance(ref, str) and ref == _LOUDEST
        else abs(arguments.real("ref", ref))
    )
    least = max(arguments.positive("amin", amin), float(np.finfo(real).tiny))
    depth = None if top_db is None else arguments.not_negative("top_db", top_db)
    return Request(Decibels(least, reference, depth, real), any_shape)


@preparable
def power_to_db(
    S: ArrayT | Numbers,
    *,
    ref: float | Callable[[Any], Any] = 1.0,
    amin: float = 1e-10,
    top_db: float | None = 80.0,
    out: ArrayLike = None,
) -> ArrayT:
    """Powers in decibels, ``10 * log10(S / ref)``, as `librosa.power_to_db`.

    A signal has the last two axes. Each has its own loudest value, where librosa takes the whole batch's.

    Parameters
    ----------
    S : array_like, shape (..., bins, frames)
        Powers.
    ref : float or callable
        The power of 0 dB. `numpy.max` makes it each signal's loudest. Any other function is given each
        signal's powers as a NumPy array.
    amin : float
        Smaller powers are raised to it.
    top_db : float or None
        No level is further than this under its signal's loudest.
    out : array, optional
        It receives the result.

    Returns
    -------
    array
        Decibels, in the shape of `S`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.power_to_db([100.0, 1.0, 0.0], ref=np.max).round(9)
    array([  0., -20., -80.])
    """
    is_loudest = ref is np.max or ref is np.amax
    if out is None and is_lazy(S) and (is_loudest or (top_db is not None and not callable(ref))):
        result: ArrayT = _in_lazy_chunks(S, None if is_loudest else ref, amin, top_db)
        return result
    return _power_to_db(S, _LOUDEST if is_loudest else ref, amin, top_db, out=out)


def lazy_loudest(levels: Any) -> Any:
    """Return each signal's loudest finite level, for a Dask array."""
    return np.where(levels < np.inf, levels, -np.inf).max(axis=tuple(range(levels.ndim))[-2:], keepdims=True)


def _in_lazy_chunks(powers: Any, ref: Option, amin: Option, top_db: Option) -> Any:
    """Dask finds each signal's loudest itself, and so the chunks of time stay apart."""
    levels: Any = _power_to_db(powers, 1.0 if ref is None else ref, amin, None)
    loudest = lazy_loudest(levels)
    if top_db is not None:
        levels = np.maximum(levels, loudest - arguments.not_negative("top_db", top_db))
    return levels - loudest if ref is None else levels
