"""What every stream does: it takes chunks along the last axis, and holds on to a few of their elements."""

from abc import ABC, abstractmethod
from typing import Any

from ..arrays.kinds import Array, ArrayLike, accept, is_tensor
from ..backends.base import Backend
from ..dispatch import Call
from ..plans.precision import SINGLE, precision_of


class Stream(ABC):
    """Chunks of any size in, and in all what one call on the whole would give. Use it from one thread."""

    def __init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        self._held: Array = None
        self._received = 0
        self._empty_chunk: ArrayLike = None

    def process(self, chunk: ArrayLike) -> Any:
        """Take the next chunk, and return what it completes, which may be nothing.

        Parameters
        ----------
        chunk : array_like, shape (..., any)
            The first that is not empty fixes the other axes and the precision. The stream keeps no view of
            its values.

        Returns
        -------
        array, shape (..., any)

        Examples
        --------
        >>> import gpudsp
        >>> stream = gpudsp.FIR([1, 1]).stream()
        >>> stream.process([1, 2]), stream.process([3]), stream.flush()
        (array([1., 3.], dtype=float32), array([5.], dtype=float32), array([3.], dtype=float32))
        """
        data = accept(chunk, "chunk")
        if data.ndim == 0:
            raise ValueError("chunk must have at least one axis, got a scalar")
        if self._received:
            self._check_continues(data)
        dtype = self._held.dtype if self._received else precision_of(data.dtype, SINGLE).like(data.dtype)
        with Call(chunk, data) as call:
            backend, new = call.backend, call.take(data, dtype)
            joined = (
                backend.xp.concatenate([backend.adopt(self._held, dtype), new], axis=-1)
                if self._received
                else new
            )
            result, held = self._advance(backend, joined, self._received + new.shape[-1])
            self._held, self._received = held.copy(), self._received + new.shape[-1]
            self._empty_chunk = chunk[..., :0].clone() if is_tensor(chunk) else data[..., :0].copy()
            return call.give(result)

    def flush(self) -> Any:
        """End the input and return the rest. The stream can then start again.

        Returns
        -------
        array, shape (..., any)

        Examples
        --------
        >>> import gpudsp
        >>> stream = gpudsp.FIR([1, 1]).stream()
        >>> _ = stream.process([1, 2])
        >>> stream.flush()
        array([2.], dtype=float32)
        """
        if not self._received:
            return self.process(self._nothing() if self._empty_chunk is None else self._empty_chunk)
        with Call(self._empty_chunk, accept(self._empty_chunk)) as call:
            result = call.give(self._finish(call.backend, call.take(self._held, self._held.dtype)))
        self._reset()
        return result

    def _check_continues(self, data: Array) -> None:
        if data.shape[:-1] != self._held.shape[:-1]:
            expected = ", ".join([*map(str, self._held.shape[:-1]), "any"])
            raise ValueError(f"chunk must have the shape ({expected}) of those before it, got {data.shape}")
        if data.dtype.kind == "c" and self._held.dtype.kind != "c":
            raise TypeError(f"chunk must be real like those before it, got dtype {data.dtype}")

    @abstractmethod
    def _nothing(self) -> Array:
        """An empty chunk."""

    @abstractmethod
    def _advance(self, backend: Backend, joined: Array, received: int) -> tuple[Array, Array]:
        """From the latest elements, which end at `received`: the new results, and what is still needed."""

    @abstractmethod
    def _finish(self, backend: Backend, held: Array) -> Array: ...


def last(x: Array, count: int) -> Array:
    return x[..., max(0, x.shape[-1] - count) :]
