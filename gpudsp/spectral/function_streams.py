"""Frame functions, a chunk at a time. Each chunk's frames are one call, on samples that need no padding."""

from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike
from .._core.axes.padding import Span, padded_span
from .._core.frames.plan import Framing
from .._core.functions.tracer import PerFrame
from .function_options import varying_inputs
from .functions import FunctionCall
from .streams import FrameStream


class _FunctionStream(FrameStream):
    def __init__(self, call: FunctionCall, memory: int) -> None:
        framing = call.options.framing
        super().__init__(framing, memory)
        self._call = call._replace(options=call.options._replace(framing=Framing(framing.width, framing.hop)))
        self._varying = varying_inputs(call.inputs)

    def _on_frames(self, context: ArrayContext, latest: Array, received: int, frames: slice) -> Array:
        inputs = dict(self._call.inputs)
        for name, array in self._varying.items():
            if 1 < array.shape[-1] < frames.stop:
                raise ValueError(
                    f"{name} has {array.shape[-1]} frames, and the stream has reached {frames.stop}"
                )
            inputs[name] = PerFrame(array if array.shape[-1] == 1 else array[..., frames])
        span = context.give(self._span(context, latest, received, frames))
        return self._call._replace(inputs=inputs).on_rows(span)

    def _empty_result(self, context: ArrayContext, latest: Array) -> ArrayLike:
        """Only the function can tell the result's other axes, so it runs on a frame of zeros."""
        zeros = context.xp.zeros((*latest.shape[:-1], 2 * self._framing.width), latest.dtype)
        return self._on_frames(context, zeros, zeros.shape[-1], slice(0, 1))[..., :0]


class MapStream(_FunctionStream):
    """Samples (..., any) to the results of their frames."""

    def __init__(self, call: FunctionCall) -> None:
        super().__init__(call, call.options.framing.width)

    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        if stop <= self._frames_given:
            return self._empty_result(context, latest)
        return self._on_frames(context, latest, received, slice(self._frames_given, stop))


class FilterStream(_FunctionStream):
    """Samples (..., any) to as many in all. The frames that reach into a chunk's samples are done again."""

    def __init__(self, call: FunctionCall) -> None:
        framing = call.options.framing
        call.options.inverse_plan(framing.width // 2 + 1, self._nothing().dtype)  # This names any gaps now.
        super().__init__(call, 2 * framing.width + framing.hop)

    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        """A sample is complete once no later frame reaches it."""
        end = min(stop * self._framing.hop - self._framing.pad, received)
        return self._samples_until(end, stop, context, latest, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._samples_until(self._received, self._frame_count(), context, held, self._received)

    def _reset(self) -> None:
        super()._reset()
        self._samples_given = 0

    def _samples_until(
        self, end: int, stop: int, context: ArrayContext, latest: Array, received: int
    ) -> ArrayLike:
        """The frames before `stop` are all that reach the samples before `end`."""
        framing, begin = self._framing, self._samples_given
        if end <= begin:
            return self._empty_result(context, latest)
        first = max(0, (begin + framing.pad - framing.width) // framing.hop + 1)
        frames = slice(min(first, stop - 1), stop)
        samples, origin = self._on_frames(context, latest, received, frames), framing.span_of(frames).start
        self._samples_given = end
        if end - origin <= samples.shape[-1]:
            return samples[..., begin - origin : end - origin]
        # No frame reaches the last few samples.
        reached = context.take(samples, "the result")
        return context.give(
            padded_span(context.xp, reached, Span(begin - origin, end - origin), reached.dtype)
        )
