"""Finite impulse response filters."""

from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike, DType, is_jax_tracer, is_tensor, is_tracked
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.arrays.watched import Watched
from .._core.engine.keys import checked_value
from .._core.engine.operation import Operation
from .._core.engine.prepared import preparable
from .._core.engine.route import Options, Prebuilt, Request, any_shape, entry
from .._core.engine.steady import Work
from .._core.engine.streaming import ONE_SOURCE, Stream
from .._core.engine.time_axis import LAST, along, with_time_last
from .._core.filters.convolve_1d import METHODS
from .._core.filters.fir import Fir, LearnedFir
from .._core.filters.plan import MODES
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from .._core.migrations import add_old_names, upgraded_state
from .._core.stored import ARGUMENTS_KEY, State, stored_as, stored_state
from .edges import pad_mode_of
from .partitions import HEAD_TAPS, History, Partitions, history_for, levels_of

_FEW_CHANNELS = 8

add_old_names()


@stored_as("FIR filter")
@checked_value
class _Filter(NamedTuple):
    taps: FrozenArray
    method: str
    block_size: int | None

    def operation(self, dtype: DType, mode: str, pad_mode: str = "constant") -> Fir:
        precision = precision_of(dtype, SINGLE)
        result_dtype = precision.like(np.result_type(dtype, self.taps.dtype))
        return Fir(
            self.taps,
            mode,
            self.method,
            self.block_size,
            sample_dtype(dtype, precision),
            result_dtype,
            pad_mode,
        )


@entry("x", call_name="FIR.apply")
def _apply(x: Array, fir: _Filter, mode: Option, edges: Option) -> Request:
    axis_length(x.shape)
    return Request(
        fir.operation(x.dtype, arguments.choice("mode", mode, MODES), pad_mode_of(edges)), any_shape
    )


@entry("x", "taps", call_name="FIR.apply with a tensor")
def with_taps_as_data(x: Array, taps: Array, mode: Option, method: str, edges: Option) -> Request:
    axis_length(x.shape)
    precision = precision_of(x.dtype, SINGLE)
    dtypes = sample_dtype(x.dtype, precision), precision.like(taps.dtype)
    result_dtype = precision.like(np.result_type(x.dtype, taps.dtype))
    mode = arguments.choice("mode", mode, MODES)
    return Request(LearnedFir(mode, method, dtypes, result_dtype, pad_mode_of(edges)), any_shape)


def _least_samples(operation: Operation) -> int:
    return max(_FEW_CHANNELS + 1, operation.taps.shape[-1] if isinstance(operation, Fir) else 0)


_by_default, _by_default_with_taps_as_data = (
    with_time_last(plain, _least_samples) for plain in (_apply, with_taps_as_data)
)


class FIR:
    """A filter, or many, applied along the last axis by fast convolution. Its spectrum is computed once.

    Parameters
    ----------
    taps : array_like, shape (..., n_taps)
        Real or complex. The other axes broadcast with those of the signals: (channels, n_taps) gives each
        channel its own filter, and (filters, 1, n_taps) makes a bank. A tensor's present values count at
        each call, and it gets gradients if it requires them.
    method : {"auto", "overlap-save", "overlap-add", "direct"}
        "auto" picks the cheaper of direct and overlap-save for each call, from a model of the backend's
        costs.
    block_size : int, optional
        Points in each FFT; by default from the same model. A filter that fills more than seven eighths of a
        block is cut into partitions of half a block.

    Notes
    -----
    With "direct" a NaN spoils the `n_taps` outputs that depend on it. With the block methods it spoils
    every block that it enters: at most ``block_size`` outputs before those, and as many after.

    Examples
    --------
    >>> import gpudsp
    >>> gpudsp.FIR([0.5, 0.5]).apply([2.0, 4.0, 6.0])
    array([1., 3., 5., 3.])
    """

    def __init__(self, taps: ArrayLike, *, method: str = "auto", block_size: int | None = None) -> None:
        method = arguments.choice("method", method, METHODS)
        block_size = None if block_size is None else arguments.count("block_size", block_size, 2)
        if block_size and method == "direct":
            raise ValueError(f'method="direct" has no blocks, so block_size must be None, got {block_size}')
        self._method, self._block_size = method, block_size
        self._watched = Watched(taps, "taps") if is_tensor(taps) or is_jax_tracer(taps) else None
        self._fixed = None if self._watched else self._filter_of(frozen(host_numbers(taps, "taps")))
        axis_length(self._fixed.taps.shape if self._fixed else tuple(taps.shape), name="taps")
        if self._watched and not self._are_data(taps):
            self._watched.values()  # This refuses taps that are not finite.

    def _filter_of(self, taps: FrozenArray) -> _Filter:
        return _Filter(taps, self._method, self._block_size)

    def _are_data(self, taps: ArrayLike) -> bool:
        """Return whether a tensor goes to the kernels at each call, since the host may not read it."""
        return is_tracked(taps) or not is_tensor(taps) or (taps.is_cuda and self._block_size is None)

    @property
    def _filter(self) -> _Filter:
        """The filter of the taps as they are now."""
        if self._watched:
            return self._filter_of(frozen(host_numbers(self._watched.tensor.detach(), "taps")))
        assert self._fixed is not None
        return self._fixed

    def __getstate__(self) -> State:
        taps = self._watched.tensor if self._watched else self.taps
        given = {"taps": taps, "method": self._method, "block_size": self._block_size}
        private = ["_method", "_block_size", "_watched", "_fixed"]
        return stored_state(vars(self), private) | {ARGUMENTS_KEY: given}

    def __setstate__(self, stored: State) -> None:
        state = upgraded_state("FIR", stored)
        FIR.__init__(self, **state.pop(ARGUMENTS_KEY))
        vars(self).update(state)

    def __repr__(self) -> str:
        taps, method, block_size = self._filter
        return f"FIR(taps of shape {taps.shape}, method={method!r}, block_size={block_size})"

    @property
    def taps(self) -> Table:
        """A read-only NumPy array in double precision."""
        return self._filter.taps.values()

    @preparable
    def apply(
        self,
        x: ArrayT | Numbers,
        mode: str = "full",
        *,
        edges: str = "zeros",
        axis: int = LAST,
        out: ArrayLike = None,
    ) -> ArrayT:
        """Filter whole signals.

        Parameters
        ----------
        x : array_like, shape (..., samples)
            Integers are not rescaled.
        mode : {"full", "same", "valid"}
            As for `scipy.signal.convolve`: ``samples + n_taps - 1`` outputs, the middle `samples` of them,
            or those where one of the two covers the other.
        edges : {"zeros", "reflect"}
            What lies beyond a signal's ends. With "reflect" it is mirrored about its first and last sample.
        axis : int
            Of time, which stays where it is. If it is not given, a last axis that looks like channels is an
            error.
        out : array, optional
            Receives the result.

        Returns
        -------
        array, shape (..., outputs)
            In the precision of `x`.

        Examples
        --------
        >>> import gpudsp
        >>> gpudsp.FIR([[1, 1], [1, -1]]).apply([1.0, 2.0, 4.0], "valid")
        array([[3., 6.],
               [1., 2.]])
        """
        if self._fixed and axis is LAST:
            return _by_default(x, self._fixed, mode, edges, out=out)
        watched, is_default = self._watched, axis is LAST
        if watched and self._are_data(watched.tensor):
            chosen = _by_default_with_taps_as_data if is_default else with_taps_as_data
            rest: Options = watched.tensor, mode, self._method, edges
        else:
            chosen = _by_default if is_default else _apply
            rest = self._filter_of(watched.values()) if watched else self._fixed, mode, edges
        result: ArrayT = along(axis, True, lambda rows, out: chosen(rows, *rest, out=out), x, out)
        return result

    def stream(self) -> Stream:
        """`apply`, a chunk at a time, in constant memory.

        Returns
        -------
        stream
            Its ``process(chunk)`` returns one output for each sample, with no delay. ``flush()`` returns
            the last ``n_taps - 1``. With the default method a long filter is cut into partitions, so that
            short chunks stay cheap enough for an audio callback.

        Examples
        --------
        >>> import gpudsp
        >>> stream = gpudsp.FIR([1, 1]).stream()
        >>> stream.process([1.0, 2.0]), stream.flush()
        (array([1., 3.]), array([2.]))
        """
        fir = self._filter_of(self._watched.values()) if self._watched else self._filter
        is_long = fir.taps.shape[-1] >= 4 * HEAD_TAPS and fir.method == "auto" and fir.block_size is None
        return _PartitionedStream(fir) if is_long else _FilterStream(fir)


class _FilterStream(Stream):
    _period = 1

    def __init__(self, fir: _Filter) -> None:
        super().__init__(fir.taps.shape[-1] - 1, starts_with_zeros=True)
        self._filter = fir

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _begin(self, held: Array) -> None:
        self._operation = Prebuilt(self._filter.operation(held.dtype, "settled"))

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        return ONE_SOURCE.run(context, (joined,), (self._operation,))

    def _work_for(self, count: int) -> Work:
        return Work(self._operation.operation, slice(None))

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        silence = context.xp.zeros(held.shape, held.dtype)
        return self._advance(context, context.xp.concatenate([held, silence], axis=-1), self._received)


class _PartitionedStream(_FilterStream):
    """The first taps are a plain stream, and levels of partitions add the others."""

    _period = 0
    _WHOLE_FROM = 1 / 8  # A chunk of this share of the taps is convolved faster together with its history.

    def __init__(self, fir: _Filter) -> None:
        super().__init__(fir._replace(taps=frozen(fir.taps.values()[..., :HEAD_TAPS])))
        self._whole, self._taps = fir, fir.taps.shape[-1]

    def _begin(self, held: Array) -> None:
        super()._begin(held)
        self._of_whole = Prebuilt(self._whole.operation(held.dtype, "settled"))
        if self._received:
            self._history.samples = self._history.samples.astype(held.dtype)
        else:
            self._history: History = history_for(held, self._taps)
        self._levels: list[Partitions] = []
        self._place: object = None

    def _with_history(self, context: ArrayContext, new: Array) -> ArrayLike:
        history = self._history
        earlier = history.between(history.received - self._taps + 1, history.received)
        return ONE_SOURCE.run(context, (context.xp.concatenate([earlier, new], axis=-1),), (self._of_whole,))

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        new, history = joined[..., self._memory :], self._history
        if context.device != self._place:
            history.samples = context.take(history.samples, "the stream").copy()
            self._levels, self._place = [], context.device
        if new.shape[-1] >= self._WHOLE_FROM * self._taps:
            result = self._with_history(context, new)
            history.append(new)
            return result
        result = super()._advance(context, joined, received)
        if new.size:
            history.append(new)
            self._levels = self._levels or levels_of(context, self._whole.taps, history)
            outputs = context.take(result, "the stream")
            for level in self._levels:
                level.add_to(outputs, self._received)
        return result

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._with_history(context, context.xp.zeros((*held.shape[:-1], self._taps - 1), held.dtype))
