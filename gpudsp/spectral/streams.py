"""The STFT and its inverse, a chunk at a time. Where each stands follows from how much it has received."""

import numpy as np

from .._core.arrays.kinds import Array
from .._core.backends.base import Backend
from .._core.operations.istft import istft
from .._core.operations.padding import padded_span
from .._core.operations.stft import stft
from .._core.plans.framing import Framing
from .._core.run.streaming import Stream, last
from .options import Level, Settings


class ForwardStream(Stream):
    """Samples (..., any) to spectra (..., bins, frames)."""

    def __init__(self, options: Settings, kept: Level) -> None:
        if options.framing.pad and options.framing.pad_mode == "wrap":
            raise ValueError('pad_mode="wrap" needs the end of the signal first, so it cannot be streamed')
        super().__init__()
        self._options, self._kept = options, kept

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _complete(self, received: int) -> int:
        """The frames that need no later sample, not even as a reflection."""
        width, hop, pad, mode = self._options.framing
        return (
            0
            if mode == "reflect" and received <= pad
            else Framing(width, hop).frames(received + pad) * (received > 0)
        )

    def _frames(self, backend: Backend, latest: Array, received: int, stop: int) -> Array:
        width, hop, pad, mode = self._options.framing
        first, origin = self._complete(self._received), received - latest.shape[-1] + pad
        span = latest[..., :0]
        if first < stop:
            span = padded_span(
                backend,
                latest,
                first * hop - origin,
                (stop - 1) * hop + width - origin,
                mode,
                pad,
                latest.dtype,
            )
        plan = self._options.forward_plan(latest.dtype, self._kept)._replace(framing=Framing(width, hop))
        return stft(backend, span, plan).swapaxes(-1, -2)

    def _advance(self, backend: Backend, joined: Array, received: int) -> tuple[Array, Array]:
        return self._frames(backend, joined, received, self._complete(received)), last(
            joined, self._options.framing.width
        )

    def _finish(self, backend: Backend, held: Array) -> Array:
        self._options.frames(held)  # raises if the whole signal was shorter than a frame
        return self._frames(backend, held, self._received, self._options.framing.frames(self._received))


class InverseStream(Stream):
    """Spectra (..., bins, frames) to samples (..., any)."""

    def __init__(self, options: Settings, length: int | None) -> None:
        super().__init__()
        self._options, self._length = options, length
        options.inverse_plan(self._nothing())  # names any gaps now

    def _nothing(self) -> Array:
        return np.empty((self._options.framing.width // 2 + 1, 0), np.complex64)

    def _complete(self, frames: int) -> int:
        """The samples that no later frame reaches, and that the result will hold even if none comes."""
        _, hop, pad, _ = self._options.framing
        return max(0, min(frames * hop - pad, self._total(frames)))

    def _total(self, frames: int) -> int:
        return self._options.natural_length(frames) if self._length is None else self._length

    def _samples(self, backend: Backend, latest: Array, frames: int, stop: int) -> Array:
        plan, first = self._options.inverse_plan(latest), self._complete(self._received)
        start = first + self._options.framing.pad - (frames - latest.shape[-1]) * plan.hop
        out = backend.empty((*latest.shape[:-2], stop - first), plan.target_dtype)
        return istft(
            backend, backend.adopt(latest.swapaxes(-1, -2), plan.precision.complex), plan, start, out
        )

    def _advance(self, backend: Backend, joined: Array, received: int) -> tuple[Array, Array]:
        overlap = self._options.inverse_plan(joined).overlap
        return self._samples(backend, joined, received, self._complete(received)), last(joined, overlap + 1)

    def _finish(self, backend: Backend, held: Array) -> Array:
        return self._samples(backend, held, self._received, self._total(self._received))
