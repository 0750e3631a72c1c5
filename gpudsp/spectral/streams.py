"""The STFT and its inverse, a chunk at a time. Where each stands follows from how much it has received."""

from abc import abstractmethod

import numpy as np

from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike
from .._core.axes.padding import Span, padded_span
from .._core.engine.route import Prebuilt, Request, any_shape, entry
from .._core.engine.streaming import ONE_SOURCE, Stream
from .._core.frames.plan import Framing
from .._core.frames.spectrogram import Spectrogram
from .._core.frames.stft import frame_count
from .._core.synthesis.istft import Synthesis
from .._core.synthesis.plan import Istft
from .options import Level, StftSettings, bins_of


class FrameStream(Stream):
    """Takes samples (..., any), and knows which of their frames are complete."""

    def __init__(self, framing: Framing, memory: int) -> None:
        if framing.pad and framing.pad_mode == "wrap":
            raise ValueError('pad_mode="wrap" needs the end of the signal first, so it cannot be streamed')
        super().__init__(memory, starts_with_zeros=True)
        self._framing = framing

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _reset(self) -> None:
        super()._reset()
        self._frames_given = 0

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        """A frame is complete when it needs no later sample, not even as a reflection."""
        width, hop, pad, mode = self._framing[:4]
        is_too_early = received == 0 or (mode == "reflect" and received <= pad)
        complete = 0 if is_too_early else max(0, 1 + (received + pad - width) // hop)
        return self._frames_until(complete, context, joined, received)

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
        if origin < 0 and mode != "constant":  # The zeros before the signal are not its padding.
            latest, origin = latest[..., -origin:], 0
        begin, end = frames.start * hop - pad, (frames.stop - 1) * hop - pad + width
        return padded_span(context.xp, latest, Span(begin - origin, end - origin, mode, pad), latest.dtype)


class ForwardStream(FrameStream):
    """Samples (..., any) to spectra (..., bins, frames)."""

    def __init__(self, options: StftSettings, kept: Level) -> None:
        super().__init__(options.framing, options.framing.width)
        self._options, self._kept = options, kept

    def _begin(self, held: Array) -> None:
        unpadded = Framing(self._framing.width, self._framing.hop)
        self._plan = self._options.forward_plan(held.dtype, self._kept)._replace(framing=unpadded)
        self._operation = Prebuilt(Spectrogram(self._plan))

    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        if stop <= self._frames_given:
            shape = (*latest.shape[:-1], self._plan.values_per_frame, 0)
            return context.give(context.xp.empty(shape, self._plan.target_dtype))
        span = self._span(context, latest, received, slice(self._frames_given, stop))
        frames = ONE_SOURCE.run(context, (span,), (self._operation,))
        self._frames_given = stop
        return frames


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
