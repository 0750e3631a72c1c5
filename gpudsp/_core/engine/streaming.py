"""What every stream does: it takes chunks along the last axis, and holds on to a few of their elements."""

import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..arrays.contexts import HOST, ArrayContext, context_of
from ..arrays.foreign import Lender
from ..arrays.kinds import Array, ArrayLike, Shape, check_numbers
from ..arrays.types import ArrayT, Numbers
from ..cache import keep_warm, on_forget
from ..maths.precision import DOUBLE, SINGLE, precision_of
from .dispatch import open_backend
from .layout import ArraySpec
from .per_element import bind_per_element
from .program import Builder, Program, view_of
from .route import PREBUILT
from .steady import LARGEST_CHUNK, Steady, Work

ONE_SOURCE = PREBUILT[1]

_STEADY_AFTER = 3  # Once a shape has come again so many times in a row, it is worth binding programs for.


_JOIN_BYTES = 4096  # This is generous for the objects of a join's program.
_joins: dict[Hashable, Program] = {}
on_forget.append(_joins.clear)


def _join_program(key: Hashable, owner: str, held: Array, new: Array, kept: Array) -> Program:
    """Return the one launch that joins `held` and `new` on a device, and copies the end of that to `kept`."""
    length = held.shape[-1] + new.shape[-1]
    joined = ArraySpec((*held.shape[:-1], length), held.dtype)
    views = [view_of(0, held), view_of(1, new), view_of(2, kept), joined.view(3)]
    builder = Builder(open_backend(owner).on_current_device(), views.copy())
    bind_per_element(builder, "base/join", views, held.shape[-1], length - kept.shape[-1])
    program = builder.program(joined)
    keep_warm(_joins, key, program, _JOIN_BYTES)
    return program


class _CudaStreams:
    """The CUDA streams on which a stream's state has been made or changed.

    A call follows all of them, not just the latest, since each will reuse the memory that it lent the state.
    """

    def __init__(self) -> None:
        self.only: object = None  # If all calls so far have used one stream, this is it. None is the host.
        self._latest: Any = None  # It must outlive the user's own reference to it.
        # Their keys are the CuPy, the device and the handle.
        self._all: dict[tuple[Any, int, int], weakref.ref[Any]] = {}

    def follow(self, context: ArrayContext) -> None:
        for key, reference in list(self._all.items()):
            cupy, device, _ = key
            if stream := reference():
                context.follow(Lender(cupy.cuda.Device(device), stream))
            if not (stream and context.stream):  # It is gone, or the host has waited for it.
                del self._all[key]
        if context.stream:
            self._all[context.xp, context.xp.cuda.runtime.getDevice(), context.stream.ptr] = weakref.ref(
                context.stream
            )
        self._latest = context.stream
        self.only = context.stream if len(self._all) <= 1 else self


class Stream(ABC):
    """Chunks of any size in, and in all what one call on the whole would give. Use it from one thread."""

    # A stream that has a period overrides `_work_for`. Once it has received more elements than it holds,
    # the work for a chunk must depend only on the chunk's length and on its place in the period.
    _period = 0

    def __init__(self, memory: int, starts_with_zeros: bool) -> None:
        """It holds the latest `memory` elements. Zeros before the first make every chunk's work alike."""
        self._memory, self._starts_with_zeros = memory, starts_with_zeros
        self._reset()

    def _reset(self) -> None:
        self._held: Array = None
        self._received = 0
        self._kind: tuple[type, object] | None = None  # This is the latest chunk's kind, and where it lay.
        self._empty_chunk: ArrayLike = None  # It is of that kind, so that `flush` can find the same context.
        self._cuda_streams = _CudaStreams()
        self._steady: Steady | None = None
        self._repeats = 0  # So many chunks in a row have had the shape of the one before.
        self._chunk_shape: Shape = ()

    def __getstate__(self) -> dict[str, Any]:
        """A copy binds its own programs."""
        return vars(self) | ({"_steady": None, "_held": self._held.copy()} if self._steady else {})

    def process(self, chunk: ArrayT | Numbers) -> ArrayT:
        """Take the next chunk, and return what it completes, which may be nothing.

        Parameters
        ----------
        chunk : array_like, shape (..., any)
            The first that is not empty fixes the other axes. After one in double precision, all results are
            double. It has been read, or its reading queued on the device's current stream, when this returns.

        Returns
        -------
        array, shape (..., any)

        Examples
        --------
        >>> import gpudsp
        >>> stream = gpudsp.FIR([1, 1]).stream()
        >>> stream.process([1, 2]), stream.process([3]), stream.flush()
        (array([1., 3.]), array([5.]), array([3.]))
        """
        steady = self._steady
        if steady and type(chunk) is np.ndarray and steady.takes(chunk):
            of_steady: ArrayT = steady.process(chunk, self._received % self._period, self._work_for)
            self._received += chunk.shape[-1]
            return of_steady
        with HOST if type(chunk) is np.ndarray else context_of(chunk) as context:
            if context.stream is not self._cuda_streams.only:
                self._cuda_streams.follow(context)
            new: Array = context.take(chunk, "chunk")
            held = self._held
            is_like_the_last = self._received and self._kind == (type(chunk), context.device)
            if not (
                is_like_the_last
                and new.dtype == held.dtype
                and new.ndim
                and new.shape[:-1] == held.shape[:-1]
            ):
                new, held = self._adapted(context, chunk, new)
            received = self._received + new.shape[-1]
            if context.owner and new.size and math.gcd(*new.strides) % new.itemsize == 0:
                kept = context.xp.empty(
                    (*new.shape[:-1], min(self._memory, held.shape[-1] + new.shape[-1])), new.dtype
                )
                key = context.device, new.dtype, new.shape, new.strides, held.shape, held.strides, kept.shape
                join = _joins.get(key) or _join_program(key, context.owner, held, new, kept)
                joined = join.run((held, new, kept))
            else:
                joined = context.xp.concatenate([held, new], axis=-1)
                kept = joined[..., max(0, joined.shape[-1] - self._memory) :].copy()
            result: ArrayT = self._advance(context, joined, received)
            self._held = kept
            self._received, self._steady = received, None
        if self._period and type(chunk) is np.ndarray:
            self._repeats = self._repeats + 1 if chunk.shape == self._chunk_shape else 0
            self._chunk_shape = chunk.shape
            if self._repeats >= _STEADY_AFTER and received > self._memory and 0 < chunk.size <= LARGEST_CHUNK:
                self._steady = Steady(kept, chunk)
                self._held = self._steady.held
        return result

    def _adapted(self, context: ArrayContext, chunk: ArrayLike, new: Array) -> tuple[Array, Array]:
        """Return the chunk and the held elements, in one dtype and place."""
        check_numbers(new.dtype, "chunk")
        if new.ndim == 0:
            raise ValueError("chunk must have at least one axis, got a scalar")
        if self._received:
            self._check_continues(new)
            held = (
                context.take(self._held, "the stream")
                if self._kind != (type(chunk), context.device)
                else self._held
            )
            if new.size and precision_of(new.dtype, SINGLE) == DOUBLE != precision_of(held.dtype):
                held = held.astype(DOUBLE.like(held.dtype))
                self._begin(held)
                self._kind = None
        else:
            dtype = precision_of(new.dtype, SINGLE).like(new.dtype)
            held = context.xp.zeros((*new.shape[:-1], self._memory if self._starts_with_zeros else 0), dtype)
            self._begin(held)
        if not self._received or self._kind != (type(chunk), context.device):
            self._kind = type(chunk), context.device
            self._empty_chunk = context.give(held[..., :0].copy())
        return new.astype(held.dtype, copy=False), held

    def _check_continues(self, new: Array) -> None:
        if new.shape[:-1] != self._held.shape[:-1]:
            expected = ", ".join([*map(str, self._held.shape[:-1]), "any"])
            raise ValueError(f"chunk must have the shape ({expected}) of those before it, got {new.shape}")
        if new.dtype.kind == "c" and self._held.dtype.kind != "c":
            raise TypeError(f"chunk must be real like those before it, got dtype {new.dtype}")

    def flush(self) -> Array:
        """End the input and return the rest, as the kind of array that the last chunk was.

        The stream can then start again.

        Returns
        -------
        array, shape (..., any)

        Examples
        --------
        >>> import gpudsp
        >>> stream = gpudsp.FIR([1, 1]).stream()
        >>> _ = stream.process([1, 2])
        >>> stream.flush()
        array([2.])
        """
        if not self._received:
            return self.process(self._nothing() if self._empty_chunk is None else self._empty_chunk)
        with context_of(self._empty_chunk) as context:
            self._cuda_streams.follow(context)
            result = self._finish(context, self._held)
        self._reset()
        return result

    @abstractmethod
    def _nothing(self) -> Array:
        """Return an empty chunk."""

    def _begin(self, held: Array) -> None:  # noqa: B027, as not every stream needs a plan
        """Plan for elements of this dtype and these other axes. A chunk in more precision calls it again."""

    @abstractmethod
    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        """Return the new results, from the latest elements, which end at `received`."""

    def _work_for(self, count: int) -> Work:
        """Return what `_advance` would do if the next chunk had so many elements."""
        raise NotImplementedError

    @abstractmethod
    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike: ...
