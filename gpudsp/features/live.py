"""Features that keep their options, for whole signals and for streams."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._core.arrays.kinds import ArrayLike, DType
from .._core.arrays.types import ArrayT, Numbers
from .._core.callers import warn_user
from .._core.engine.prepared import preparable
from .._core.engine.route import Example, Request
from .._core.engine.streaming import Stream
from .._core.engine.time_axis import LAST
from .._core.frames.spectrogram import OnFrames
from .._core.migrations import upgraded_state
from .._core.stored import State, stored_state
from ..spectral.mel import melspectrogram
from ..spectral.streams import ForwardStream
from .kaldi import fbank

_ANY_LENGTH = 1 << 40  # A signal of so many samples fills any frame.
_OF_A_CALL = ("lengths", "fill", "axis", "out", "channel")


class _Features:
    _function: ClassVar[Callable[..., Any]]

    def __init__(self, **options: Any) -> None:
        for name in _OF_A_CALL:
            if name in options:
                raise TypeError(f"{name} belongs to each signal, and not to {type(self).__name__}")
        self.options = options
        if warning := self._request(np.dtype(np.float32)).warning:
            warn_user(warning)

    def _request(self, dtype: DType) -> Request:
        signal = np.broadcast_to(np.zeros((), dtype), _ANY_LENGTH)
        call = type(self)._function(Example(signal), **self.options)
        request: Request = call.entry.checked((signal,), call.options)
        return request

    def _operation(self, dtype: DType) -> OnFrames:
        operation = self._request(dtype).operation
        assert isinstance(operation, OnFrames)
        return operation

    def __getstate__(self) -> State:
        return stored_state(vars(self))

    def __setstate__(self, stored: State) -> None:
        vars(self).update(upgraded_state(f"features.{type(self).__name__}", stored))

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{type(self).__name__}({options})"

    @preparable
    def apply(
        self,
        x: ArrayT | Numbers,
        *,
        lengths: ArrayLike = None,
        fill: float = 0.0,
        axis: int = LAST,
        out: ArrayLike = None,
    ) -> ArrayT:
        """Return the features of whole signals.

        Parameters
        ----------
        x : array_like, shape (..., samples)
        lengths, fill, axis, out
            As for `gpudsp.stft`.

        Returns
        -------
        array
            What the function gives for these options.

        Examples
        --------
        >>> import numpy as np
        >>> from gpudsp import features
        >>> features.Fbank(num_mel_bins=80).apply(np.ones(16000)).shape
        (98, 80)
        """
        result: ArrayT = type(self)._function(
            x, **self.options, lengths=lengths, fill=fill, axis=axis, out=out
        )
        return result


class Fbank(_Features):
    """Kaldi's filter-bank features, for whole signals or live.

    Parameters
    ----------
    **options
        Those of `fbank`, but for `channel` and those that `apply` takes.

    Examples
    --------
    >>> from gpudsp import features
    >>> features.Fbank(num_mel_bins=80)
    Fbank(num_mel_bins=80)
    """

    _function = fbank

    def stream(self) -> Stream:
        """`apply`, a chunk at a time, in constant memory.

        Returns
        -------
        stream
            Its ``process(chunk)`` takes (..., any) samples, and returns the frames that they complete, as
            (..., frames, bands). ``flush()`` returns any that reach past the end. Dither is that of the whole
            call.

        Examples
        --------
        >>> import numpy as np
        >>> from gpudsp import features
        >>> stream = features.Fbank(num_mel_bins=80).stream()
        >>> [len(stream.process(np.ones(160))) for _ in range(4)]
        [0, 0, 1, 1]
        """
        if self.options.get("subtract_mean"):
            raise ValueError("subtract_mean needs the whole signal first, so it cannot be streamed")
        return ForwardStream(self._operation, frame_axis=-2)


class Mel(_Features):
    """A mel spectrogram, for whole signals or live.

    Parameters
    ----------
    **options
        Those of `gpudsp.melspectrogram`, but for those that `apply` takes.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import features
    >>> features.Mel(sr=16000, n_fft=400, hop_length=160, n_mels=80, db=True).apply(np.ones(16000)).shape
    (80, 101)
    """

    _function = melspectrogram

    def stream(self) -> Stream:
        """`apply`, a chunk at a time, in constant memory.

        Returns
        -------
        stream
            Its ``process(chunk)`` takes (..., any) samples, and returns the frames that they complete, as
            (..., bands, frames). ``flush()`` returns those that reach past the end.

        Examples
        --------
        >>> import numpy as np
        >>> from gpudsp import features
        >>> stream = features.Mel(sr=16000, n_fft=400, hop_length=160, n_mels=80).stream()
        >>> stream.process(np.ones(1600)).shape, stream.flush().shape
        ((80, 9), (80, 2))
        """
        return ForwardStream(self._operation)
