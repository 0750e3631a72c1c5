"""One object for both directions."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arrays.kinds import ArrayLike, is_compiling, is_tensor
from .._core.arrays.types import ArrayT, Numbers
from .._core.arrays.watched import Watched
from .._core.engine.prepared import preparable
from .._core.engine.streaming import Stream
from .._core.engine.time_axis import LAST
from .._core.frames.windows import Window
from .._core.functions.plan import Ending
from .._core.maths.twiddles import Table
from .._core.migrations import add_old_names, upgraded_state
from .._core.stored import ARGUMENTS_KEY, State, stored_state
from ..fft import fftfreq, rfftfreq
from .forward import spectra_under
from .function_streams import FilterStream, MapStream
from .functions import FrameFunction, FunctionCall
from .inverse import length_for, ragged_synthesis, synthesise
from .lengths import ShortTimeEntries
from .options import SPECTRA, StftSettings, settings
from .streams import InverseStream, spectrogram_stream

add_old_names()


_FORWARD = ShortTimeEntries(spectra_under)


class STFT:
    """The settings of a short-time Fourier transform, for both directions, whole or streamed.

    Parameters
    ----------
    n_fft, hop_length, win_length, window, center, pad_mode
        As for `stft`. If a window is a tensor, each call uses its present values.
    synthesis_window : str, tuple, callable or array_like, optional
        The inverse's window; by default the same one, which gives the least-squares inverse. The inverse
        divides by the overlapped sum of the two windows' product, so any pair without gaps reconstructs.

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> pair = gpudsp.STFT(512, 128)
    >>> x = np.random.default_rng(0).standard_normal(2000)
    >>> np.allclose(pair.inverse(pair.forward(x), length=2000), x)
    True
    """

    def __init__(
        self,
        n_fft: int = 2048,
        hop_length: int | None = None,
        *,
        win_length: int | None = None,
        window: Window = "hann",
        center: bool = True,
        pad_mode: str = "constant",
        synthesis_window: Window = None,
    ) -> None:
        self._framing: dict[str, Any] = {"n_fft": n_fft, "hop_length": hop_length, "win_length": win_length}
        self._framing |= {"center": center, "pad_mode": pad_mode}
        self._windows = {"window": window, "synthesis_window": synthesis_window}
        self._watched = {name: Watched(each, name) for name, each in self._windows.items() if is_tensor(each)}
        self._read()

    def _read(self) -> None:
        self._seen = {name: each.values() for name, each in self._watched.items()}
        present = {name: values.values() for name, values in self._seen.items()}
        self._settings = settings(**self._framing, **self._windows | present)

    @property
    def _options(self) -> StftSettings:
        """The settings, with the present values of any window that is a tensor."""
        may_have_changed = self._watched and not is_compiling()
        if may_have_changed and any(
            each.values() is not self._seen[name] for name, each in self._watched.items()
        ):
            self._read()
        return self._settings

    def __getstate__(self) -> State:
        # A window may have been given as a function, which pickle could refuse. A tensor must stay itself.
        values = {"window": self._settings.window, "synthesis_window": self._settings.synthesis_window}
        given = {name: each.values() for name, each in values.items()} | {"win_length": None}
        given = self._framing | (self._windows if self._watched else given)
        private = ["_framing", "_windows", "_watched", "_settings", "_seen"]
        return stored_state(vars(self), private) | {ARGUMENTS_KEY: given}

    def __setstate__(self, stored: State) -> None:
        state = upgraded_state("STFT", stored)
        STFT.__init__(self, **state.pop(ARGUMENTS_KEY))
        vars(self).update(state)

    def __repr__(self) -> str:
        framing = self._options.framing
        width, hop, pad, mode = framing.width, framing.hop, framing.pad, framing.pad_mode
        return f"STFT(n_fft={width}, hop_length={hop}, center={pad > 0}, pad_mode={mode!r})"

    @property
    def n_fft(self) -> int:
        """Samples in a frame."""
        return self._options.framing.width

    @property
    def hop_length(self) -> int:
        """Samples from one frame to the next."""
        return self._options.framing.hop

    @preparable
    def forward(
        self,
        x: ArrayT | Numbers,
        *,
        lengths: ArrayLike = None,
        fill: float = 0.0,
        axis: int = LAST,
        out: ArrayLike = None,
    ) -> ArrayT:
        """As `stft`: from signals (..., samples) to spectra (..., bins, frames).

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> gpudsp.STFT(64).forward(np.ones(160)).shape
        (33, 11)
        """
        if lengths is None and axis is LAST:
            return _FORWARD.by_default(x, self._options, out=out)
        return _FORWARD.in_general(x, (self._options,), axis, lengths, fill, out)

    @preparable
    def inverse(
        self,
        spectra: ArrayT | Numbers,
        length: int | None = None,
        *,
        lengths: ArrayLike = None,
        out: ArrayLike = None,
    ) -> ArrayT:
        """As `istft`: from spectra (..., bins, frames) to signals (..., length).

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> gpudsp.STFT(64).inverse(np.ones((33, 11))).shape
        (160,)
        """
        options = self._options
        if lengths is None:
            return synthesise(spectra, options, length, out=out)
        length = length_for(spectra, lengths, length, self.n_fft, self.hop_length, options.framing.pad)
        return ragged_synthesis(spectra, lengths, options, length, out=out)

    @preparable
    def map(
        self,
        function: FrameFunction,
        x: ArrayT | Numbers,
        y: ArrayLike = None,
        /,
        *,
        lengths: ArrayLike = None,
        axis: int = LAST,
        fuse: bool = True,
        out: ArrayLike = None,
        **inputs: Any,
    ) -> ArrayT:
        """Run a function on the spectrum of each frame, in one fused kernel that stores only its results.

        Parameters
        ----------
        function : callable
            ``function(X, **inputs)``, or ``function(X, Y, **inputs)`` for two signals. `X` is (..., bins).
            It returns one value for the frame, (...,), or several, (..., values). It may use arithmetic,
            comparisons, common functions of NumPy or PyTorch, slices, and sums and extremes over the bins.
            It is called once, on stand-ins that record what it does.
        x, y : array_like, shape (..., samples)
            One signal, or two that are equally long. Their batch axes broadcast.
        lengths : array_like of int, optional
            The samples in each signal, as for `stft`. The frames beyond a signal's own give zero.
        axis : int
            The signals' time axis.
        fuse : bool
            If False, any function will do. It then runs on blocks of frames, as arrays of the kind of `x`.
        out : array, optional
            Receives the result.
        **inputs
            The function's other arguments: a number, a vector (bins,), a matrix (bins, values) for ``@``,
            or an array in `per_frame`. New values compile nothing, and tensors get gradients.

        Returns
        -------
        array, shape (..., frames) or (..., values, frames)
            It is real or complex, in the signals' precision.

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> def centroid(X, f):
        ...     return (abs(X) * f).sum(-1) / abs(X).sum(-1)
        >>> pair, tone = gpudsp.STFT(64, center=False), np.sin(2 * np.pi * np.arange(96) / 8)
        >>> pair.map(centroid, tone, f=pair.frequencies(8000)).round()
        array([1000., 1000., 1000.])
        """
        call = FunctionCall(self._options, Ending.STORE, function, inputs, lengths, fuse)
        result: ArrayT = call.along(axis, x, y, out)
        return result

    @preparable
    def mean(
        self,
        function: FrameFunction,
        x: ArrayT | Numbers,
        y: ArrayLike = None,
        /,
        *,
        lengths: ArrayLike = None,
        axis: int = LAST,
        fuse: bool = True,
        out: ArrayLike = None,
        **inputs: Any,
    ) -> ArrayT:
        """The mean of `map` over the frames, which are never stored.

        Parameters
        ----------
        function, x, y, axis, fuse, out, **inputs
            As for `map`.
        lengths : array_like of int, optional
            Each signal's mean is then over its own frames. One that has none gives zero.

        Returns
        -------
        array, shape (...,) or (..., values)

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> x, y = np.random.default_rng(0).standard_normal((2, 4000))
        >>> gpudsp.STFT(64).mean(lambda X, Y: X.conj() * Y, x, y).shape
        (33,)
        """
        call = FunctionCall(self._options, Ending.SUM, function, inputs, lengths, fuse)
        result: ArrayT = call.along(axis, x, y, out)
        return result

    @preparable
    def filter(
        self,
        function: FrameFunction,
        x: ArrayT | Numbers,
        y: ArrayLike = None,
        /,
        *,
        lengths: ArrayLike = None,
        axis: int = LAST,
        fuse: bool = True,
        out: ArrayLike = None,
        **inputs: Any,
    ) -> ArrayT:
        """Change each frame's spectrum and put the signal together again, with no spectrogram stored.

        It gives what ``inverse(function(forward(x)), samples)`` would.

        Parameters
        ----------
        function : callable
            As for `map`, but it returns a spectrum, (..., bins).
        x, y, axis, fuse, out, **inputs
            As for `map`.
        lengths : array_like of int, optional
            Each signal is then filtered as if it were alone, and zeros follow it.

        Returns
        -------
        array, shape (..., samples)

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> def gate(X, threshold):
        ...     return np.where(abs(X) > threshold, X, 0)
        >>> hiss = 0.01 * np.random.default_rng(0).standard_normal(4000)
        >>> bool(gpudsp.STFT(256).filter(gate, hiss, threshold=1.0).any())
        False
        """
        call = FunctionCall(self._options, Ending.FILTER, function, inputs, lengths, fuse)
        result: ArrayT = call.along(axis, x, y, out)
        return result

    def frequencies(self, sr: float, *, two_sided: bool = False) -> Table:
        """The frequency of each bin in hertz, for `sr` samples per second; `two_sided` for complex signals.

        Examples
        --------
        >>> import gpudsp
        >>> gpudsp.STFT(4).frequencies(8000)
        array([   0., 2000., 4000.])
        """
        spacing = 1 / arguments.positive("sr", sr)
        of_bins = fftfreq if arguments.flag("two_sided", two_sided) else rfftfreq
        return np.asarray(of_bins(self.n_fft, spacing))

    def times(self, n_frames: int, sr: float) -> Table:
        """The time of the middle of each frame in seconds, for `sr` samples per second.

        Examples
        --------
        >>> import gpudsp
        >>> gpudsp.STFT(400, 100).times(3, 1000)
        array([0. , 0.1, 0.2])
        """
        framing = self._options.framing
        width, hop, pad = framing.width, framing.hop, framing.pad
        return (
            np.arange(arguments.count("n_frames", n_frames, 0)) * hop + width // 2 - pad
        ) / arguments.positive("sr", sr)

    def stream(self) -> Stream:
        """`forward`, a chunk at a time, in constant memory.

        Returns
        -------
        stream
            Its ``process(chunk)`` takes samples (..., any) and returns the frames that they complete, (...,
            bins, any). ``flush()`` returns the last ones.

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> stream = gpudsp.STFT(64).stream()
        >>> stream.process(np.ones(160)).shape, stream.flush().shape
        ((33, 9), (33, 2))
        """
        return spectrogram_stream(self._options, SPECTRA)

    def inverse_stream(self, length: int | None = None) -> Stream:
        """`inverse`, a few frames at a time, in constant memory.

        Parameters
        ----------
        length : int, optional
            The number of samples to give in all.

        Returns
        -------
        stream
            Its ``process(chunk)`` takes spectra (..., bins, any) and returns the samples that they
            complete, (..., any). ``flush()`` returns the rest.

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> stream = gpudsp.STFT(64).inverse_stream()
        >>> stream.process(np.ones((33, 11))).shape, stream.flush().shape
        ((144,), (16,))
        """
        return InverseStream(self._options, None if length is None else arguments.count("length", length, 0))

    def map_stream(self, function: FrameFunction, /, *, fuse: bool = True, **inputs: Any) -> Stream:
        """`map` of one signal, a chunk at a time, in constant memory.

        Parameters
        ----------
        function, fuse, **inputs
            As for `map`. Each chunk reads the inputs' present values. An input in `per_frame` has one frame,
            or all that the stream will have.

        Returns
        -------
        stream
            Its ``process(chunk)`` takes samples (..., any) and returns the results of the frames that they
            complete. ``flush()`` returns the last ones.

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> stream = gpudsp.STFT(64).map_stream(lambda X: abs(X).max(-1))
        >>> stream.process(np.ones(160)).shape, stream.flush().shape
        ((9,), (2,))
        """
        return MapStream(FunctionCall(self._options, Ending.STORE, function, inputs, None, fuse))

    def filter_stream(self, function: FrameFunction, /, *, fuse: bool = True, **inputs: Any) -> Stream:
        """`filter` of one signal, a chunk at a time, in constant memory.

        Parameters
        ----------
        function, fuse, **inputs
            As for `map_stream`.

        Returns
        -------
        stream
            Its ``process(chunk)`` takes samples (..., any) and returns those that are complete, which lag
            by less than `n_fft`. ``flush()`` returns the rest.

        Examples
        --------
        >>> import numpy as np
        >>> import gpudsp
        >>> stream = gpudsp.STFT(64).filter_stream(lambda X: X / 2)
        >>> stream.process(np.ones(160)).shape, stream.flush().shape
        ((112,), (48,))
        """
        return FilterStream(FunctionCall(self._options, Ending.FILTER, function, inputs, None, fuse))
