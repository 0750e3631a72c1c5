"""The STFT and its inverse, a chunk at a time. Where each stands follows from how much it has received."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike, DType, Shape
from .._core.arrays.shapes import resized
from .._core.axes.padding import Span, padded_span
from .._core.engine.layout import ArraySpec
from .._core.engine.operation import Nothing
from .._core.engine.route import Prebuilt, Request, any_shape, entry
from .._core.engine.steady import Work
from .._core.engine.streaming import ONE_SOURCE, Stream
from .._core.frames.plan import Framing
from .._core.frames.spectrogram import OnFrames, Spectrogram
from .._core.frames.stft import frame_count
from .._core.synthesis.istft import Synthesis
from .._core.synthesis.plan import Istft
from .options import Level, StftSettings, bins_of


class FrameStream(Stream):
    """Takes samples (..., any), and knows which of their frames are complete."""

    def __init__(self, framing: Framing, memory: int) -> None:
        if any(framing.borders) and framing.pad_mode == "wrap":
            raise ValueError('pad_mode="wrap" needs the end of the signal first, so it cannot be streamed')
        super().__init__(memory, starts_with_zeros=True)
        self._framing = framing
        # No frame is complete before so many samples, since the first border may mirror them.
        mirrored = {"reflect": framing.pad + 1, "symmetric": framing.pad}.get(framing.pad_mode, 1)
        self._least = max(framing.shortest, mirrored)
        self._surplus = min(framing.surplus, framing.pad - framing.width)

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _complete(self, received: int) -> int:
        """A frame is complete when it needs no later sample, not even as a reflection."""
        return 0 if received < self._least else max(0, 1 + (received + self._surplus) // self._framing.hop)

    @property
    def _frames_given(self) -> int:
        return self._complete(self._received)

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        return self._frames_until(self._complete(received), context, joined, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._frames_until(self._frame_count(), context, held, self._received)

    def _frame_count(self) -> int:
        return frame_count(self._framing, (self._received,))

    @abstractmethod
    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        """Return the new results, now that the frames before `stop` are complete."""

    def _span(self, context: ArrayContext, latest: Array, received: int, frames: slice) -> Array:
        """Return the padded samples of these frames. The `latest` samples end at number `received`."""
        (width, hop, pad, mode), origin = self._framing[:4], received - latest.shape[-1]
        begin, end = frames.start * hop - pad, (frames.stop - 1) * hop - pad + width
        if begin >= 0 and end <= received:
            return latest[..., begin - origin : end - origin]
        before, after = self._framing.borders
        if origin < 0 and mode != "constant":  # The zeros before the signal are not its padding.
            latest, origin = latest[..., -origin:], 0
        return padded_span(
            context.xp, latest, Span(begin - origin, end - origin, mode, before, after), latest.dtype
        )


class ForwardStream(FrameStream):
    """Samples (..., any) to the values of each frame."""

    def __init__(self, operation_for: Callable[[DType], OnFrames], frame_axis: int = -1) -> None:
        self._operation_for, self._frame_axis = operation_for, frame_axis
        framing = operation_for(np.dtype(np.float32)).plan.framing
        # It holds a frame, what either border mirrors, and the sample that the first is emphasised by.
        needs = framing.width - min(0, framing.end_pad), max(framing.borders) + 1, framing.shortest
        super().__init__(framing, max(needs) + bool(framing.emphasis))
        self._period = 0 if framing.dither else framing.hop

    def _begin(self, held: Array) -> None:
        self._whole = self._operation_for(held.dtype)
        self._on_spans = Prebuilt(self._whole.reframed(_unpadded))

    def _frame_count(self) -> int:
        return self._whole.result((self._received,)).shape[self._frame_axis]

    def _no_frames(self, batch: Shape) -> ArraySpec:
        shape, dtype, _ = self._on_spans.operation.result((*batch, self._framing.width))
        return ArraySpec(resized(shape, len(shape) + self._frame_axis, 0), dtype)

    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        first, framing, operation = self._complete(self._received), self._framing, self._on_spans
        if stop <= first:
            return context.give(context.xp.empty(*self._no_frames(latest.shape[:-1])[:2]))
        if framing.emphasis:
            earlier, latest = latest[..., :-1], latest.copy()
            latest[..., 1:] -= framing.emphasis * earlier
        if framing.dither:  # Each frame's noise follows from its number.
            operation = Prebuilt(
                self._whole.reframed(lambda each: _unpadded(each)._replace(seed=each.seed + first))
            )
        return ONE_SOURCE.run(
            context, (self._span(context, latest, received, slice(first, stop)),), (operation,)
        )

    def _work_for(self, count: int) -> Work:
        frames = slice(self._frames_given, self._complete(self._received + count))
        if frames.start == frames.stop:
            return Work(Nothing(self._no_frames(self._held.shape[:-1]), (self._held.dtype,)), slice(None))
        span, origin = self._framing.span_of(frames), self._received - self._memory
        skipped = bool(self._framing.emphasis)  # This sample is read only to emphasise the next.
        operation = self._whole.reframed(
            lambda each: each._replace(pad=-skipped, after=0, pad_mode="constant", shortest=1)
        )
        return Work(operation, slice(span.start - skipped - origin, span.stop - origin))


def _spectrogram(options: StftSettings, kept: Level, dtype: DType) -> Spectrogram:
    return Spectrogram(options.forward_plan(dtype, kept))


def spectrogram_stream(options: StftSettings, kept: Level) -> ForwardStream:
    """Return a stream of samples (..., any) to (..., bins or bands, frames)."""
    return ForwardStream(partial(_spectrogram, options, kept))


def _unpadded(framing: Framing) -> Framing:
    return framing._replace(pad=0, after=None, pad_mode="constant", emphasis=0.0, shortest=1)


class InverseStream(Stream):
    """Spectra (..., bins, frames) to samples (..., any)."""

    def __init__(self, options: StftSettings, length: int | None) -> None:
        self._options, self._length = options, length
        self._begin(self._nothing())  # This names any gaps now.
        super().__init__(self._plan.overlap + 1, starts_with_zeros=False)

    def _nothing(self) -> Array:
        return np.empty((self._options.framing.width // 2 + 1, 0), np.complex64)

    def _begin(self, held: Array) -> None:
        self._plan = self._options.inverse_plan(bins_of(held.shape), held.dtype)

    def _reset(self) -> None:
        super()._reset()
        self._samples_given = 0

    def _total(self, frames: int) -> int:
        return self._options.natural_length(frames) if self._length is None else self._length

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        """A sample is complete if no later frame reaches it and the result holds it without one."""
        framing = self._options.framing
        hop, pad = framing.hop, framing.pad
        complete = max(self._samples_given, min(received * hop - pad, self._total(received)))
        return self._samples_until(complete, context, joined, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._samples_until(self._total(self._received), context, held, self._received)

    def _samples_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        dropped_frames = received - latest.shape[-1]
        start = self._samples_given + self._options.framing.pad - dropped_frames * self._plan.hop
        samples = _synthesis.run(context, (latest,), (self._plan, start, stop - self._samples_given))
        self._samples_given = stop
        return samples


@entry("chunk")
def _synthesis(spectra: Array, plan: Istft, start: int, length: int) -> Request:
    return Request(Synthesis(plan, start, length), any_shape)
