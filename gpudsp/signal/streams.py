"""The recursive filters and the channelizer, a chunk at a time."""

import numpy as np

from .._core.arrays.contexts import ArrayContext
from .._core.arrays.host import host_array
from .._core.arrays.kinds import Array, ArrayLike
from .._core.engine.derivatives import Described
from .._core.engine.operation import Operation
from .._core.engine.route import PREBUILT, Prebuilt
from .._core.engine.streaming import ONE_SOURCE, Stream
from .._core.iir.recursion import Recursive
from .._core.resample.channelizer import Channelize
from .polyphase import channelize
from .sections import Sections, from_polynomials, from_sos


class _RecursiveStream(Stream):
    def __init__(self, sections: Sections) -> None:
        super().__init__(0, starts_with_zeros=False)
        self._sections = sections

    def _reset(self) -> None:
        super()._reset()
        self._states: Array = None

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _begin(self, held: Array) -> None:
        dtype = self._sections.result_dtype(held.dtype)
        self._filter = Recursive(-1, dtype, self._sections.cascade(dtype))

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        def run(operation: Operation, *sources: Array) -> Array:
            return context.take(PREBUILT[2].run(context, sources, (Prebuilt(operation),)), "the stream")

        if joined.size == 0:
            return context.give(context.xp.empty(joined.shape, self._filter.dtype))
        states = None if self._states is None else context.take(self._states, "the stream")
        outputs, self._states = self._filter.carry(run, joined, states)
        return context.give(outputs)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._advance(context, held, self._received)


def sosfilt_stream(sos: ArrayLike) -> Stream:
    """`sosfilt` along the last axis, a chunk at a time. The state goes from each chunk to the next.

    Parameters
    ----------
    sos : array_like, shape (sections, 6)

    Returns
    -------
    stream
        Its ``process(chunk)`` returns one output for each sample. ``flush()`` returns none, and brings the
        filter to rest.

    Examples
    --------
    >>> from gpudsp import signal
    >>> stream = signal.sosfilt_stream([1, 0, 0, 1, -0.5, 0])
    >>> stream.process([1.0, 0.0]), stream.process([0.0])
    (array([1. , 0.5]), array([0.25]))
    """
    return _RecursiveStream(from_sos(sos))


def lfilter_stream(b: ArrayLike, a: ArrayLike) -> Stream:
    """`lfilter` along the last axis, a chunk at a time. The state goes from each chunk to the next.

    Parameters
    ----------
    b, a : array_like, shape (coefficients,)

    Returns
    -------
    stream
        As that of `sosfilt_stream`.

    Examples
    --------
    >>> from gpudsp import signal
    >>> stream = signal.lfilter_stream([1], [1, -1])
    >>> stream.process([1.0, 2.0]), stream.process([3.0])
    (array([1., 3.]), array([6.]))
    """
    return _RecursiveStream(from_polynomials(b, a))


class _ChannelizerStream(Stream):
    def __init__(self, taps: Array, channels: int) -> None:
        self._options = taps, channels
        self._begin(self._nothing())
        super().__init__(self._plan.taps * self._plan.channels - 1, starts_with_zeros=True)

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _begin(self, held: Array) -> None:
        operation = channelize.checked((Described((1,), held.dtype),), self._options).operation
        assert isinstance(operation, Channelize)
        self._plan, self._operation = operation.plan, Prebuilt(operation)

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        """The frames before the new ones are worked out again, since the filter reaches back over them."""
        channels, earlier = self._plan.channels, self._plan.taps - 1
        start = (self._received // channels - earlier) * channels - (received - joined.shape[-1])
        return ONE_SOURCE.run(context, (joined[..., start:],), (self._operation,))[..., earlier:]

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return context.give(
            context.xp.empty((*held.shape[:-1], self._plan.channels, 0), self._plan.precision.complex)
        )


def channelize_stream(h: ArrayLike, n_chans: int) -> Stream:
    """`channelize_poly`, a chunk at a time, in constant memory.

    Parameters
    ----------
    h, n_chans
        As for `channelize_poly`.

    Returns
    -------
    stream
        Its ``process(chunk)`` takes (..., any) samples, and returns (..., n_chans, frames) with a frame for
        each `n_chans` samples so far. ``flush()`` returns none.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> stream = signal.channelize_stream(np.ones(8), 4)
    >>> stream.process(np.ones(6)).shape, stream.process(np.ones(6)).shape
    ((4, 1), (4, 2))
    """
    return _ChannelizerStream(np.array(host_array(h, "h")), n_chans)
