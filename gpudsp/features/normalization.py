"""Per-channel energy normalisation."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, without_gradient
from .._core.arrays.shapes import axis_length, resized
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Options, Request, entry
from .._core.music.pcen import EnergyNormalization
from .._core.music.plan import Compression, Pcen
from .decibels import real_precision


class _PcenOptions(NamedTuple):
    """The options of `pcen`, as the user gave them."""

    gives_states: bool
    sr: Option
    hop_length: Option
    time_constant: Option
    b: Option
    axis: Option
    max_size: Option
    max_axis: Option
    gain: Option
    eps: Option
    bias: Option
    power: Option


def _share(given: _PcenOptions) -> float:
    seconds = arguments.positive("hop_length", given.hop_length) / arguments.positive("sr", given.sr)
    frames = arguments.positive("time_constant", given.time_constant) / seconds
    share = 2 / (1 + math.hypot(1, 2 * frames)) if given.b is None else arguments.not_negative("b", given.b)
    if share > 1:
        raise ValueError(f"b must be at most 1, got {share}")
    return share


def _normalization(S: Array, given: _PcenOptions) -> EnergyNormalization:
    time, size = arguments.axis_index(given.axis, S.ndim), arguments.count("max_size", given.max_size, 1)
    if size > 1 and given.max_axis is None and S.ndim != 2:
        raise ValueError(
            f"max_axis must name the axis of frequency, since S has {S.ndim} axes and max_size={size}"
        )
    across = 1 - time if given.max_axis is None else arguments.axis_index(given.max_axis, S.ndim, "max_axis")
    compression = Compression(
        arguments.not_negative("gain", given.gain),
        arguments.positive("eps", given.eps),
        arguments.not_negative("bias", given.bias),
        arguments.not_negative("power", given.power),
    )
    if given.gives_states:
        axis_length(S.shape, time, "S")
    plan = Pcen(_share(given), compression, real_precision(S))
    return EnergyNormalization(plan, time, size, across, gives_states=given.gives_states)


@entry("S", call_name="features.pcen")
def _pcen(S: Array, *options: Option) -> Request:
    return Request(_normalization(S, _PcenOptions(*options)), lambda shape: 0 not in shape)


def _with_reference(S: Array, reference: Array, options: Options) -> EnergyNormalization:
    real_precision(reference, "ref")
    if tuple(reference.shape) != tuple(S.shape):
        raise ValueError(f"ref must have the shape of S, {S.shape}, got {reference.shape}")
    return replace(_normalization(S, _PcenOptions(*options)), sources=2)


@entry("S", "ref", call_name="features.pcen with a reference")
def _pcen_of_reference(S: Array, reference: Array, *options: Option) -> Request:
    return Request(_with_reference(S, reference, options))


@entry("S", "ref", "zi", call_name="features.pcen with states")
def _pcen_from_states(S: Array, reference: Array, states: Array, *options: Option) -> Request:
    operation = _with_reference(S, reference, options)
    real_precision(states, "zi")
    expected = resized(S.shape, operation.axis, 1)
    if states.ndim != S.ndim or any(
        size not in (1, own) for size, own in zip(states.shape, expected, strict=True)
    ):
        raise ValueError(f"zi must have the shape {expected}, or ones in it, got {states.shape}")
    return Request(replace(operation, sources=3))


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
    array([0.41, 2.45, 0.22])
    """
    smoothing: Options = sr, hop_length, time_constant, b, axis, max_size if ref is None else 1, max_axis
    options: Options = *smoothing, gain, eps, bias, power
    arrays: list[ArrayLike] = [S]
    if ref is not None or zi is not None:
        arrays += [S if ref is None else ref] + [zi] * (zi is not None)
    route = (_pcen, _pcen_of_reference, _pcen_from_states)[len(arrays) - 1]
    if not return_zf:
        return route(*arrays, False, *options, out=out)
    # The states come first, since `out` may be the input.
    states: Any = route(*map(without_gradient, arrays), True, *options)
    return route(*arrays, False, *options, out=out), states
