"""``fuse=False``: any function runs on blocks of frames, which are arrays of the caller's kind."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays.contexts import context_of
from .._core.arrays.host import to_host
from .._core.arrays.kinds import (
    ArrayLike,
    Shape,
    is_complex,
    is_lazy,
    is_on_device,
    is_tensor,
    is_tracked,
)
from .._core.axes.lengths import check_lengths
from .._core.engine.batches import groups_of_items
from .._core.engine.dask_arrays import Graph
from .._core.engine.outputs import copy_into
from .._core.engine.time_axis import viewable
from .._core.frames.plan import Framing
from .._core.frames.splitting import frame_splits
from .._core.functions.graph import Draft
from .._core.functions.operation import OnEachFrame
from .._core.functions.plan import Axes, Ending, Input
from .._core.functions.requests import check_is_a_spectrum, common_dtype, function_request
from .._core.functions.tracer import PerFrame, Traced, is_an_array
from .._core.maths.precision import SINGLE, precision_of
from .._core.resources import within_memory_limit
from .forward import spectra_under
from .function_options import operation_under, varying_inputs
from .inverse import synthesise
from .options import StftSettings

# A block's spectra take so much. On the host they then stay in the cache, and a GPU has enough to do.
_HOST_BLOCK_BYTES, _DEVICE_BLOCK_BYTES = 1 << 20, 1 << 25


def _numpy_dtype(x: ArrayLike) -> np.dtype[Any]:
    name = str(x.dtype).removeprefix("torch.") if is_tensor(x) else x.dtype
    return np.dtype("float32" if is_tensor(x) and name == "bfloat16" else name)


class _Kind:
    """Makes arrays like the first signal, in the signals' precision."""

    def __init__(self, signals: Sequence[ArrayLike]) -> None:
        self._first = first = signals[0]
        self.dtype = common_dtype([_numpy_dtype(signal) for signal in signals])
        self._precision = precision_of(self.dtype, SINGLE)
        self.module = sys.modules["torch"] if is_tensor(first) else context_of(first).xp

    def beside(self, x: ArrayLike, name: str) -> ArrayLike:
        if is_tensor(self._first):
            return self.module.as_tensor(
                x.copy() if isinstance(x, np.ndarray) else x, device=self._first.device
            )
        with context_of(self._first) as context:
            return context.take(x, name)

    def floating(self, x: ArrayLike, as_complex: bool = False) -> ArrayLike:
        dtype = self._precision.complex if as_complex or is_complex(x) else self._precision.real
        return x.to(getattr(self.module, dtype.name)) if is_tensor(x) else x.astype(dtype, copy=False)

    def operand(self, x: ArrayLike, name: str) -> ArrayLike:
        """Integers and booleans stay as they are, since the function may index with them."""
        x = self.beside(viewable(x, name), name)
        return self.floating(x) if _numpy_dtype(x).kind in "fc" else x

    def empty(self, shape: Shape, like: ArrayLike) -> ArrayLike:
        return like.new_empty(shape) if is_tensor(like) else self.module.empty(shape, like.dtype)


@dataclass(frozen=True)
class _Blocks:
    options: StftSettings
    ending: Ending
    function: Callable[..., Any]
    kind: _Kind
    steady: Mapping[str, Any]  # These inputs are the same in every frame.
    frames_at_once: int

    @property
    def _unpadded(self) -> StftSettings:
        return self.options._replace(framing=Framing(*self.options.framing[:2]))

    def _spectra(self, x: ArrayLike, frames: slice) -> ArrayLike:
        """Return (..., frames, bins). Only the signal's ends need its padding."""
        framing, length = self.options.framing, x.shape[-1]
        span = framing.span_of(frames)
        spectra: ArrayLike
        if span.start >= 0 and span.stop <= length:
            spectra = spectra_under(x[..., span.start : span.stop], self._unpadded)
        elif framing.pad_mode == "wrap":
            spectra = spectra_under(x[..., np.arange(span.start, span.stop) % length], self._unpadded)
        else:
            chunk = frame_splits(framing, length, 0, 0)[0].chunk(frames.start, frames.stop)
            spectra = spectra_under(x[..., chunk.source], self.options)[..., chunk.kept]
        return spectra.swapaxes(-1, -2)

    def values(self, signals: Sequence[ArrayLike], varying: Mapping[str, Any], frames: slice) -> ArrayLike:
        """Return the function's results, (..., frames) or (..., frames, values)."""
        spectra = [self._spectra(signal, frames) for signal in signals]
        inputs = {
            name: (array if array.shape[-1] == 1 else array[..., frames]).swapaxes(-1, -2)
            for name, array in varying.items()
        }
        values, leading = self.function(*spectra, **self.steady, **inputs), tuple(spectra[0].shape[:-1])
        shape = tuple(getattr(values, "shape", ()))
        if shape[: len(leading)] != leading or len(shape) > len(leading) + 1:
            raise ValueError(
                f"a frame function must keep the axes {leading} of its frames, and add at most one; it "
                f"returned {f'the shape {shape}' if hasattr(values, 'shape') else type(values).__name__}"
            )
        if self.ending == Ending.FILTER:
            check_is_a_spectrum(shape[-1] if len(shape) > len(leading) else None, spectra[0].shape[-1])
        return self.kind.floating(self.kind.beside(values, "the function's result"))

    def parts(
        self, signals: Sequence[ArrayLike], varying: Mapping[str, Any]
    ) -> Iterator[tuple[slice, ArrayLike]]:
        """Yield each block's place along the result's last axis, and its part of the result."""
        framing, length = self.options.framing, signals[0].shape[-1]
        total, earlier = framing.frames(length), (framing.width - 1) // framing.hop
        for first in range(0, total, self.frames_at_once):
            stop = min(first + self.frames_at_once, total)
            if self.ending != Ending.FILTER:
                values = self.values(signals, varying, slice(first, stop))
                yield slice(first, stop), values.swapaxes(-1, -2) if values.ndim > signals[0].ndim else values
                continue
            reaching = slice(max(0, first - earlier), stop)
            origin, begin = framing.span_of(reaching).start, max(0, first * framing.hop - framing.pad)
            end = length if stop == total else max(0, stop * framing.hop - framing.pad)
            spectra = self.values(signals, varying, reaching).swapaxes(-1, -2)
            samples: ArrayLike = synthesise(spectra, self._unpadded, end - origin)
            yield slice(begin, end), samples[..., begin - origin :]


def _frames_at_once(x: ArrayLike, framing: Framing, has_gradients: bool) -> int:
    """Autograd keeps every block's arrays anyway, and goes back through one block far faster."""
    if has_gradients:
        return sys.maxsize
    budget = within_memory_limit(_DEVICE_BLOCK_BYTES if is_on_device(x) else _HOST_BLOCK_BYTES)
    return max(4 * (framing.width // framing.hop + 1), budget // (4 * framing.width))


def _operation(
    options: StftSettings,
    ending: Ending,
    arrays: Sequence[ArrayLike],
    signals: int,
    names: Sequence[str],
    result: Any,
) -> OnEachFrame:
    """Return an operation with the same shapes as the call, given one frame's `result`. It is never run."""
    draft, dtype = Draft(), common_dtype([_numpy_dtype(signal) for signal in arrays[:signals]])
    graph = draft.finished([draft.literal(0)] * (1 + is_complex(result)), result.size)
    inputs = tuple(Input(name, Axes.VALUES_AND_FRAMES, False) for name in names)
    traced = Traced(graph, (), inputs, result.ndim > 0)
    operation = operation_under(options, traced, ending, dtype, signals)
    described = [np.broadcast_to(np.zeros((), _numpy_dtype(each)), each.shape) for each in arrays]
    request = function_request(operation, described, len(arrays) > signals + len(names))
    assert isinstance(request.operation, OnEachFrame)
    return request.operation


def in_blocks(
    options: StftSettings,
    ending: Ending,
    function: Callable[..., Any],
    signals: Sequence[ArrayLike],
    inputs: Mapping[str, Any],
    lengths: ArrayLike,
    out: ArrayLike,
) -> Any:
    varying = varying_inputs(inputs)
    steady = {name: each for name, each in inputs.items() if name not in varying}
    x, given_lengths = signals[0], [] if lengths is None else [viewable(lengths, "lengths")]
    arrays = [*signals, *given_lengths, *varying.values()]
    if is_lazy(x):
        return copied_into(
            out, _lazily(options, ending, function, arrays, len(signals), list(varying), steady)
        )
    # A mean of one value has just the batch's shape, and its operation checks the arrays' shapes.
    of_one_value = _operation(options, Ending.SUM, arrays, len(signals), list(varying), np.zeros(()))
    batch = of_one_value.result(*(tuple(each.shape) for each in arrays)).shape
    with nullcontext() if is_tensor(x) else context_of(x) as context:
        kind = _Kind(signals)
        steady = {
            name: kind.operand(each, name) if is_an_array(each) else each for name, each in steady.items()
        }
        has_gradients = is_tracked(*arrays, *steady.values())
        at_once = _frames_at_once(x, options.framing, has_gradients)
        blocks = _Blocks(options, ending, function, kind, steady, at_once)
        result = _gathered(blocks, batch, signals, varying, lengths)
        return copied_into(out, context.give(result) if context else result)


def _gathered(
    blocks: _Blocks,
    batch: Shape,
    signals: Sequence[ArrayLike],
    varying: Mapping[str, Any],
    lengths: ArrayLike,
) -> Any:
    """Run all the blocks, and put their parts together."""
    kind, framing, length = blocks.kind, blocks.options.framing, signals[0].shape[-1]
    groups = list(_groups(blocks, batch, signals[0].shape, lengths))
    signals = [kind.beside(signal, name) for signal, name in zip(signals, "xy", strict=False)]
    if any(_numpy_dtype(signal) != kind.dtype for signal in signals):
        signals = [kind.floating(signal, kind.dtype.kind == "c") for signal in signals]
    signals = [kind.module.broadcast_to(signal, (*batch, length)) for signal in signals]
    varying = {name: kind.operand(array, name) for name, array in varying.items()}
    varying = {
        name: kind.module.broadcast_to(each, (*batch, *each.shape[-2:])) for name, each in varying.items()
    }
    last_axes = {Ending.STORE: (framing.frames(length),), Ending.SUM: (), Ending.FILTER: (length,)}
    result = None
    # If no signal has a frame, the whole rows still show the result's shape.
    for index, own in groups or [((...,), length)]:
        rows = [signal[index][..., :own] for signal in signals]
        for place, part in blocks.parts(rows, {name: each[index] for name, each in varying.items()}):
            if result is None:
                result = kind.empty(
                    (*batch, *part.shape[rows[0].ndim - 1 : -1], *last_axes[blocks.ending]), part
                )
                if lengths is not None or blocks.ending == Ending.SUM:
                    result[...] = 0
            if not groups:
                break
            if blocks.ending == Ending.SUM:
                result[index] += part.sum(-1) / framing.frames(own)
            else:
                result[index][..., place] = part
    return result


def _groups(blocks: _Blocks, batch: Shape, shape: Shape, lengths: ArrayLike) -> Iterator[tuple[Any, int]]:
    """Yield the index of signals that go together, and their length."""
    framing = blocks.options.framing
    if lengths is None:
        rows = groups_of_items(batch, blocks.frames_at_once // framing.frames(shape[-1]))
        yield from ((index, shape[-1]) for index in rows)
        return
    lengths = to_host(lengths, "lengths")
    check_lengths(lengths, shape[-1])
    lengths = lengths.reshape(lengths.shape + (1,) * (len(shape) - 1 - lengths.ndim))
    for index, length in np.ndenumerate(np.broadcast_to(lengths, batch)):
        if length and framing.frames(int(length)):
            yield (*index, ...), int(length)


def copied_into(out: ArrayLike, result: ArrayLike) -> ArrayLike:
    """Return a result of the caller's kind, in the caller's `out` if there is one."""
    if out is None:
        return result
    if is_lazy(result):
        raise TypeError("out must be None for a Dask array, whose result is lazy")
    if getattr(result, "requires_grad", False):
        raise TypeError("out must be None when the input requires gradients")
    with context_of(result) as context:
        copy_into(context.take_out(out), context.take(result, "the result"))
    return out


def _lazily(
    options: StftSettings,
    ending: Ending,
    function: Callable[..., Any],
    arrays: list[ArrayLike],
    count: int,
    names: list[str],
    steady: Mapping[str, Any],
) -> Any:
    def on_chunk(_: object, *chunks: ArrayLike, ending: Ending = ending) -> ArrayLike:
        varying = dict(zip(names, map(PerFrame, chunks[len(chunks) - len(names) :]), strict=True))
        lengths = chunks[count] if len(chunks) > count + len(names) else None
        return in_blocks(options, ending, function, chunks[:count], {**steady, **varying}, lengths, None)

    # Dask must know the result's shape and dtype now, so the function runs on one short signal first.
    signals = [np.ones(options.framing.width, signal.dtype) for signal in arrays[:count]]
    inputs = [np.ones((each.shape[-2], 1), each.dtype) for each in arrays[len(arrays) - len(names) :]]
    with np.errstate(all="ignore"):
        result = on_chunk(None, *signals, *inputs, ending=Ending.STORE)[..., 0]
    operation = _operation(options, ending, arrays, count, names, result)
    return Graph(on_chunk, "x").run(operation, *arrays)
