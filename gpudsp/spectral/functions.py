"""The way of `STFT.map`, `.mean` and `.filter`, from the user's function and arrays to an entry."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import (
    Array,
    ArrayLike,
    is_complex,
    is_lazy,
    is_making_a_graph,
    is_on_device,
)
from .._core.axes.length_requests import check_early
from .._core.engine.route import Example, Request
from .._core.engine.time_axis import LAST, along, both_along, refuse_time_first, viewable
from .._core.functions.plan import Ending
from .._core.functions.requests import common_dtype, entries_by_count, function_request
from .._core.functions.tracer import MOST_INPUTS, PerFrame, Traced, trace
from .function_options import operation_under
from .options import StftSettings
from .unfused import in_blocks

FrameFunction = Callable[..., Any]
_MOST_SIGNALS = 2


def per_frame(values: ArrayLike) -> PerFrame:
    """Mark an input of a frame function that has its own values in each frame, such as a mask.

    Parameters
    ----------
    values : array_like, shape (..., bins, frames)
        It is shaped like the result of `STFT.forward`. One bin serves all the bins, and one frame all the
        frames. The batch axes broadcast with the signals'.

    Returns
    -------
    object
        Give it by name to `STFT.map`, `STFT.mean` or `STFT.filter`. The function gets one frame of it.

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> fade = np.linspace(1, 0, 11)[None]
    >>> gpudsp.STFT(64).filter(lambda X, g: X * g, np.ones(160), g=gpudsp.per_frame(fade)).shape
    (160,)
    """
    return PerFrame(values)


def _check(
    arrays: tuple[Array, ...],
    options: StftSettings,
    traced: Traced,
    ending: int,
    signals: int,
    has_lengths: bool,
) -> Request:
    dtype = common_dtype([signal.dtype for signal in arrays[:signals]])
    operation = operation_under(options, traced, Ending(ending), dtype, signals)
    return function_request(operation, arrays, has_lengths)


_ENTRIES = entries_by_count("STFT.map", _check, _MOST_SIGNALS + 1 + MOST_INPUTS)


class FunctionCall(NamedTuple):
    """All of a call but its signals and its `out`."""

    options: StftSettings
    ending: Ending
    function: FrameFunction
    inputs: Mapping[str, Any]
    lengths: ArrayLike
    fuse: Option

    def along(self, axis: Option, x: ArrayLike, y: ArrayLike, out: ArrayLike) -> Any:
        if not callable(self.function):
            raise TypeError(f"function must be callable, got {type(self.function).__name__}; it comes first")
        signals = [
            _as_signal(each, name) for each, name in ((x, "x"), (y, "y")) if name == "x" or y is not None
        ]
        if axis is LAST:
            refuse_time_first(tuple(_unwrapped(signals[0]).shape), self.options.framing.width)
        is_filter = self.ending == Ending.FILTER
        if y is None:
            return along(axis, is_filter, self.on_rows, signals[0], out)
        return both_along(axis, is_filter, self.on_rows, signals[0], signals[1], out)

    def on_rows(self, *signals: ArrayLike, out: ArrayLike = None) -> Any:
        """Run it on signals whose time is their last axis."""
        x, lengths = signals[0], self.lengths
        if self.ending == Ending.SUM and is_lazy(x) and lengths is None and out is None:
            return self._replace(ending=Ending.STORE).on_rows(*signals).mean(axis=-1)
        if lengths is not None:
            check_early(lengths, x)
        if not arguments.flag("fuse", self.fuse):
            if type(x) is Example:
                raise TypeError("prepare needs fuse=True, since with fuse=False each call runs the function")
            return in_blocks(self.options, self.ending, self.function, signals, self.inputs, lengths, out)
        width, given = self.options.framing.width, [_unwrapped(signal) for signal in signals]
        bins = width if any(is_complex(signal) for signal in given) else width // 2 + 1
        if is_making_a_graph():
            from .._core.pytorch.frame_functions import traced_for_a_graph

            traced, arrays = traced_for_a_graph(self.function, len(signals), bins, self.inputs, x)
        else:
            traced, arrays = trace(self.function, len(signals), bins, self.inputs, is_on_device(given[0]))
        arrays = [*signals, *arrays] if lengths is None else [*signals, lengths, *arrays]
        options = self.options, traced, int(self.ending), len(signals), lengths is not None
        return _ENTRIES[len(arrays)](*arrays, *options, out=out)


def _as_signal(x: ArrayLike, name: str) -> ArrayLike:
    return Example(viewable(x.array, name)) if type(x) is Example else viewable(x, name)


def _unwrapped(x: ArrayLike) -> ArrayLike:
    return x.array if type(x) is Example else x
