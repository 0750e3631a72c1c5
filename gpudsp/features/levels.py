"""Two ways to compress a spectrogram's range: decibels, and per-channel energy normalisation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, is_lazy, is_tensor, shape_of
from .._core.arrays.shapes import axis_length, resized
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Options, Request, any_shape, entry
from .._core.maths.precision import SINGLE, Precision, precision_of
from .._core.music.decibels import Decibels
from .._core.music.pcen import EnergyNormalization
from .._core.music.plan import Compression, Pcen

_LOUDEST = "max"


def _precision(values: Array, name: str = "S") -> Precision:
    if values.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {values.dtype}; pass its powers, abs({name}) ** 2")
    return precision_of(values.dtype, SINGLE)


@entry("S", call_name="features.power_to_db")
def _power_to_db(powers: Array, ref: Option, amin: Option, top_db: Option) -> Request:
    real = _precision(powers).real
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
    >>> features.power_to_db([100.0, 1.0, 0.0], ref=np.max)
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


def _share(sr: Option, hop_length: Option, time_constant: Option, b: Option) -> float:
    frames = (
        arguments.positive("time_constant", time_constant)
        * arguments.positive("sr", sr)
        / arguments.positive("hop_length", hop_length)
    )
    share = 2 / (1 + math.hypot(1, 2 * frames)) if b is None else arguments.not_negative("b", b)
    if share > 1:
        raise ValueError(f"b must be at most 1, got {share}")
    return share


def _normalization(
    S: Array,
    gives_states: bool,
    share: float,
    axis: Option,
    max_size: Option,
    max_axis: Option,
    *compression: Option,
) -> EnergyNormalization:
    time, size = arguments.axis_index(axis, S.ndim), arguments.count("max_size", max_size, 1)
    if size > 1 and max_axis is None and S.ndim != 2:
        raise ValueError(
            f"max_axis must name the axis of frequency, since S has {S.ndim} axes and max_size={size}"
        )
    across = 1 - time if max_axis is None else arguments.axis_index(max_axis, S.ndim, "max_axis")
    gain, eps, bias, power = compression
    checked = Compression(
        arguments.not_negative("gain", gain),
        arguments.positive("eps", eps),
        arguments.not_negative("bias", bias),
        arguments.not_negative("power", power),
    )
    if gives_states:
        axis_length(S.shape, time, "S")
    return EnergyNormalization(
        Pcen(share, checked, _precision(S)), time, size, across, gives_states=gives_states
    )


@entry("S", call_name="features.pcen")
def _pcen(S: Array, *options: Option) -> Request:
    return Request(_normalization(S, *options), lambda shape: 0 not in shape)


@entry("S", "ref", "zi", call_name="features.pcen with a reference")
def _pcen_from(S: Array, reference: Array, states: Array, *options: Option) -> Request:
    operation = replace(_normalization(S, *options), sources=3)
    _precision(reference, "ref")
    _precision(states, "zi")
    if reference.shape != S.shape:
        raise ValueError(f"ref must have the shape of S, {S.shape}, got {reference.shape}")
    expected = resized(S.shape, operation.axis, 1)
    if states.ndim != S.ndim or any(
        size not in (1, own) for size, own in zip(states.shape, expected, strict=True)
    ):
        raise ValueError(f"zi must have the shape {expected}, or ones in it, got {states.shape}")
    return Request(operation)


@preparable
def pcen(
    S: ArrayT | Numbers,
    *,
    sr: float,
    hop_length: int = 512,
    gain: float = 0.98,
    bias: float = 2,
    power: float = 0.5,
    time_constant: float = 0.4,
    eps: float = 1e-6,
    b: float | None = None,
    max_size: int = 1,
    ref: ArrayLike = None,
    axis: int = -1,
    max_axis: int | None = None,
    zi: ArrayLike = None,
    return_zf: bool = False,
    out: ArrayLike = None,
) -> Any:
    """Per-channel energy normalisation, as `librosa.pcen`. It hides steady noise.

    The result is ``(S / (eps + M) ** gain + bias) ** power - bias ** power``, where `M` is `S` smoothed in
    time.

    Parameters
    ----------
    S : array_like, shape (..., bins, frames)
        Magnitudes or powers. The defaults suit those of samples that range up to 2**31.
    sr, hop_length : number
        The rate and the hop of the spectrogram.
    gain, bias, power, eps : float
        As in the formula. A `power` of zero gives ``log1p`` of the quotient.
    time_constant : float
        The smoother remembers about so many seconds.
    b : float, optional
        Each new frame's share in `M`, in place of the one that follows from `time_constant`.
    max_size, max_axis : int
        Smooth the largest of so many neighbours along that axis. This has no gradient.
    ref : array_like, optional
        Smooth this in place of `S`, whose shape it has.
    axis : int
        The time axis.
    zi : array_like, shape (..., bins, 1), optional
        The smoother's state, to carry on from an earlier block. By default `M` starts from 1.
    return_zf : bool
        Also return the last state. It has no gradient.
    out : array, optional
        It receives the result.

    Returns
    -------
    array
        In the shape of `S`.
    zf : array, shape (..., bins, 1)
        Only with `return_zf`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> hum_and_click = np.r_[np.ones(200), 20, np.ones(9)] * 1e6
    >>> features.pcen(hum_and_click, sr=22050)[199:202].round(2)
    array([0.41, 2.42, 0.22])
    """
    share, size = _share(sr, hop_length, time_constant, b), max_size if ref is None else 1
    options: Options = share, axis, size, max_axis, gain, eps, bias, power
    route = _pcen
    arrays: list[ArrayLike] = [S]
    if ref is not None or zi is not None:
        first = np.full((1,) * len(shape_of(S)), 1 - share) if zi is None else zi
        route, arrays = _pcen_from, [S, S if ref is None else ref, first]
    if not arguments.flag("return_zf", return_zf):
        return route(*arrays, False, *options, out=out)
    # The states come first, since `out` may be the input.
    states: Any = route(*(each.detach() if is_tensor(each) else each for each in arrays), True, *options)
    return route(*arrays, False, *options, out=out), states
