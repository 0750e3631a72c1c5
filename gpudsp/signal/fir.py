"""Finite impulse response filters."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import Array, ArrayLike, accept, axis_length, batch_shape, host_numbers
from .._core.backends.base import Backend
from .._core.dispatch import perform
from .._core.operations.base import Cut, Operation, Shape, batch_cuts, convolution_cuts
from .._core.operations.convolve import METHODS, convolve
from .._core.plans.filtering import Extent, HostTaps
from .._core.plans.line import sample_dtype
from .._core.plans.precision import SINGLE, DType, precision_of
from .._core.plans.twiddles import Table
from .._core.run.streaming import Stream, last
from .modes import MODES, kept_part


class FIR:
    """A filter, or many, applied along the last axis by fast convolution. Its spectrum is computed once.

    Parameters
    ----------
    taps : array_like, shape (..., n_taps)
        Real or complex. The other axes broadcast with those of the signals: (channels, n_taps) gives each
        channel its own filter, and (filters, 1, n_taps) makes a bank.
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
        values = host_numbers(taps, "taps")
        axis_length(values, name="taps")
        self._taps, self._method = HostTaps.of(values), arguments.choice("method", method, METHODS)
        self._block_size = None if block_size is None else arguments.integer("block_size", block_size, 2)
        if block_size and method == "direct":
            raise ValueError(f'method="direct" has no blocks, so block_size must be None, got {block_size}')

    def __repr__(self) -> str:
        return (
            f"FIR(taps of shape {self._taps.shape}, method={self._method!r}, block_size={self._block_size})"
        )

    @property
    def taps(self) -> Table:
        """A read-only NumPy array in double precision."""
        return self._taps.values()

    def apply(self, x: ArrayLike, mode: str = "full", *, out: ArrayLike = None) -> Any:
        """Filter signals, taking them as zero outside.

        Parameters
        ----------
        x : array_like, shape (..., samples)
            Integers are not rescaled, and give single precision.
        mode : {"full", "same", "valid"}
            As for `scipy.signal.convolve`: ``samples + n_taps - 1`` outputs, the middle `samples` of them,
            or those where one of the two covers the other.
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
        data = accept(x, lazy=True)
        axis_length(data)
        return perform(self._operation(data.dtype, arguments.choice("mode", mode, MODES)), x, data, out)

    def stream(self) -> Stream:
        """`apply`, a chunk at a time, in constant memory.

        Returns
        -------
        stream
            Its ``process(chunk)`` returns one output for each sample, with no delay. ``flush()`` returns
            the last ``n_taps - 1``.

        Examples
        --------
        >>> import gpudsp
        >>> stream = gpudsp.FIR([1, 1]).stream()
        >>> stream.process([1.0, 2.0]), stream.flush()
        (array([1., 3.]), array([2.]))
        """
        return _FilterStream(self)

    def _operation(self, dtype: DType, mode: str) -> Operation:
        precision, (*filters, count) = precision_of(dtype, SINGLE), self._taps.shape

        def target_shape(shape: Shape) -> Shape:
            return (*batch_shape(shape, self._taps.shape), kept_part(mode, shape[-1], count)[1])

        def cuts(shape: Shape) -> list[Cut]:
            time, shift = len(shape) - 1, max(0, len(filters) + 1 - len(shape))
            # An axis that has filters of its own stays whole.
            shared = [
                axis
                for axis, size in zip(reversed(range(time)), [*filters[::-1], *[1] * time], strict=False)
                if size == 1
            ]
            first, outputs = kept_part(mode, shape[-1], count)
            return batch_cuts(shape, shared[::-1], shift) + convolution_cuts(
                Extent(count, first), shape[-1], outputs, time, time + shift
            )

        return Operation(
            lambda backend, x, out: self._filter(backend, x, kept_part(mode, x.shape[-1], count)[0], out),
            sample_dtype(dtype, precision),
            precision.like(np.result_type(dtype, self._taps.dtype)),
            target_shape,
            cuts,
            on_pieces=lambda: self._operation(dtype, "full"),
        )

    def _filter(self, backend: Backend, x: Array, first: int, out: Array) -> Array:
        convolve(backend, x, self._taps, first, out, self._method, self._block_size)
        return out


class _FilterStream(Stream):
    def __init__(self, fir: FIR) -> None:
        super().__init__()
        self._fir, self._memory = fir, fir.taps.shape[-1] - 1

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _outputs(self, backend: Backend, latest: Array, first: int, count: int) -> Array:
        shape, dtype = (
            batch_shape(latest.shape, self._fir.taps.shape),
            self._fir._operation(latest.dtype, "full").target_dtype,
        )
        return self._fir._filter(backend, latest, first, backend.empty((*shape, count), dtype))

    def _advance(self, backend: Backend, joined: Array, received: int) -> tuple[Array, Array]:
        count = received - self._received
        return self._outputs(backend, joined, joined.shape[-1] - count, count), last(joined, self._memory)

    def _finish(self, backend: Backend, held: Array) -> Array:
        return self._outputs(backend, held, held.shape[-1], self._memory)
