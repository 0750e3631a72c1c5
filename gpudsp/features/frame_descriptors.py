"""librosa's descriptors of each frame. Each is a frame function, so several can share one pass."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.length_requests import check_early
from .._core.engine.prepared import preparable
from .._core.engine.route import Example, Request
from .._core.engine.time_axis import LAST, along, refuse_time_first
from .._core.frames.windows import Window, window_values
from .._core.functions.plan import Ending
from .._core.functions.requests import entries_by_count, function_operation, function_request
from .._core.functions.tracer import trace
from .._core.functions.values import is_real_bin, running_sum
from .._core.maths.twiddles import Table
from ..spectral.options import settings


class _Frame(NamedTuple):
    """What the descriptors read. The last few fields are librosa's options, with its defaults."""

    magnitude: Any
    unwindowed: Any  # This is the spectrum of the bare samples, over their number.
    freq: Any
    norm: bool = True
    p: float = 2
    roll_percent: float = 0.85
    amin: float = 1e-10
    power: float = 2


def _weighted_mean(values: Any, weights: Any) -> Any:
    """Silence gives zero."""
    total = weights.sum(-1)
    return np.where(total == 0, 0, (values * weights).sum(-1) / total)


def _centroid(frame: _Frame) -> Any:
    return _weighted_mean(frame.freq, frame.magnitude)


def _bandwidth(frame: _Frame) -> Any:
    distances = frame.freq - _centroid(frame)[..., None]
    raised = distances**2 if frame.p == 2 else abs(distances) ** frame.p
    moment = _weighted_mean(raised, frame.magnitude) if frame.norm else (raised * frame.magnitude).sum(-1)
    return moment ** (1 / frame.p)


def _rolloff(frame: _Frame) -> Any:
    sums = running_sum(frame.magnitude)
    threshold = frame.roll_percent * sums[..., -1]
    lowest = np.where(sums < threshold[..., None], np.inf, frame.freq).min(-1)
    return np.where(threshold != threshold, np.nan, lowest)  # No comparison would pass on a NaN.


def _flatness(frame: _Frame) -> Any:
    levels = np.maximum(frame.magnitude**frame.power, frame.amin)
    return np.exp(np.log(levels).mean(-1)) / levels.mean(-1)


def _rms(frame: _Frame) -> Any:
    """This is Parseval's theorem."""
    return np.sqrt((abs(frame.unwindowed) ** 2 * (2 - is_real_bin(frame.unwindowed))).sum(-1))


_BY_NAME: dict[str, Callable[[_Frame], Any]] = {
    "centroid": _centroid,
    "bandwidth": _bandwidth,
    "rolloff": _rolloff,
    "flatness": _flatness,
    "rms": _rms,
}


def bin_frequencies(sr: Option, n_fft: int, freq: Option) -> Table:
    spacing = arguments.positive("sr", sr) / n_fft
    if freq is None:
        return np.arange(n_fft // 2 + 1) * spacing
    return window_values(np.asarray(freq), n_fft // 2 + 1, name="freq")


def _checked(name: str, value: Option) -> Any:
    if name == "norm":
        return arguments.flag(name, value)
    number = arguments.positive(name, value)
    if name == "roll_percent" and number >= 1:
        raise ValueError(f"roll_percent must be between 0 and 1, got {value}")
    return int(number) if number in (1, 2) else number


def _check(
    arrays: tuple[Array, ...],
    names: tuple[str, ...],
    sr: Option,
    freq: Option,
    own_options: tuple[tuple[str, Option], ...],
    has_default_axis: bool,
    *framing: Option,
) -> Request:
    """With "rms" among the `names`, the signal comes twice, since that needs no window."""
    x, options, signals = arrays[0], settings(*framing), 1 + ("rms" in names)
    if x.dtype.kind == "c":
        raise TypeError(f"x must be real, got dtype {x.dtype}")
    width = options.framing.width
    functions = [_BY_NAME[arguments.choice("names", name, _BY_NAME)] for name in names]
    if has_default_axis:
        refuse_time_first(x.shape, width)
    given = {name: _checked(name, value) for name, value in own_options}

    def described(X: Any, unwindowed: Any = None, *, freq: Any) -> Any:
        frame = _Frame(abs(X), unwindowed, freq, **given)
        return np.stack([function(frame) for function in functions], -1)

    analysis = options.forward_plan(x.dtype)
    traced, _ = trace(
        described, signals, analysis.bins, {"freq": bin_frequencies(sr, width, freq)}, makes_tables=True
    )
    windows = [options.window.raw, np.full(width, 1 / width).tobytes()][:signals]
    operation = function_operation(traced, Ending.STORE, analysis, windows)
    return function_request(operation, arrays, has_lengths=len(arrays) > signals)


_ENTRIES = entries_by_count("features.descriptors", _check, 3)


def describe(
    x: ArrayLike,
    names: tuple[str, ...],
    sr: Option,
    freq: Option,
    own_options: dict[str, Option],
    framing: tuple[Option, ...],
    lengths: ArrayLike,
    axis: int,
    out: ArrayLike,
) -> Any:
    def on_rows(rows: ArrayLike, out: ArrayLike) -> Any:
        arrays = [rows, rows] if "rms" in names else [rows]
        if lengths is not None:
            check_early(lengths, rows)
            arrays.append(lengths)
        options = names, sr, freq, tuple(own_options.items()), axis is LAST, *framing
        return _ENTRIES[len(arrays)](*arrays, *options, out=out)

    result = along(axis, False, on_rows, x, out)
    if type(x) is not Example or "rms" not in names:
        return result

    def given_twice(prepared: Callable[..., Any], x: ArrayLike, out: ArrayLike = None) -> Any:
        return along(axis, False, lambda rows, out: prepared(rows, rows, out=out), x, out)

    return result._replace(around=given_twice)


@preparable
def descriptors(
    x: ArrayT | Numbers,
    names: Sequence[str],
    *,
    sr: float,
    n_fft: int = 2048,
    hop_length: int = 512,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """Several descriptors of each frame, in one pass over the signal.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    names : sequence of str
        Any of "centroid", "bandwidth", "rolloff", "flatness" and "rms". Each has its function's defaults.
    sr : float
        Samples per second.
    n_fft, hop_length, win_length, window, center, pad_mode, lengths, axis, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., len(names), frames)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.descriptors(np.ones((4, 16000)), ["centroid", "rms"], sr=16000).shape
    (4, 2, 32)
    """
    if isinstance(names, str) or not len(names):
        raise ValueError(f"names must be a list of one or more descriptors, got {names!r}")
    framing = n_fft, hop_length, win_length, window, center, pad_mode
    result: ArrayT = describe(x, tuple(names), sr, None, {}, framing, lengths, axis, out)
    return result
