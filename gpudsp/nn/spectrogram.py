"""The spectrogram and its inverse, with torchaudio's arguments."""

from collections.abc import Callable
from typing import Any

import torch

from .._core import arguments
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import ArrayLike
from .._core.callers import warn_user
from .._core.engine.route import Options
from .._core.plain.frames import normalised
from .._core.synthesis.plan import gaps, natural_length
from ..spectral.inverse import length_for
from ..spectral.options import framing_of
from . import device_entries, entries
from .lengths import checked, silenced
from .stored import FusedModule

WindowFunction = Callable[..., torch.Tensor]


class ShortTime(FusedModule):
    """A window and a framing, with the transform in both directions."""

    window: torch.Tensor
    # Only the host can name the gaps that leave a window with no inverse, so it always reads such a window.
    began_with_gaps = False

    def __init__(
        self,
        n_fft: int = 400,
        win_length: int | None = None,
        hop_length: int | None = None,
        pad: int = 0,
        window_fn: WindowFunction = torch.hann_window,
        normalized: bool | str = False,
        wkwargs: dict[str, Any] | None = None,
        center: bool = True,
        pad_mode: str = "reflect",
        onesided: bool = True,
    ) -> None:
        super().__init__()
        self.n_fft = n_fft
        self.win_length = n_fft if win_length is None else win_length
        self.hop_length = self.win_length // 2 if hop_length is None else hop_length
        self.pad, self.center, self.pad_mode, self.onesided = pad, center, pad_mode, onesided
        self.normalized = entries.check_normalized(normalized)
        self.register_buffer("window", window_fn(self.win_length, **wkwargs or {}))
        if not isinstance(self, Spectrogram) and not self.window.is_meta:
            squares = host_numbers(self.window.detach(), "window", real=True) ** 2
            self.began_with_gaps = bool(gaps(squares, arguments.integer("hop_length", self.hop_length, 1)))

    def _framing(self) -> tuple[object, ...]:
        return self.n_fft, self.hop_length, self.center, self.pad_mode

    def _normalised(self, window: torch.Tensor) -> torch.Tensor:
        return (
            normalised(window, entries.divisor_name(self.normalized), self.n_fft)
            if self.normalized
            else window
        )

    def _through(
        self, waveform: torch.Tensor, fb: torch.Tensor | None, power: float | None, lengths: ArrayLike = None
    ) -> torch.Tensor:
        if waveform.is_complex() and self.onesided:
            raise TypeError("a complex waveform needs onesided=False")
        if self.pad > 0:
            if lengths is not None:
                lengths = checked(lengths, waveform)
                waveform, lengths = (
                    silenced(waveform, lengths),
                    torch.where(lengths > 0, lengths + 2 * self.pad, lengths),
                )
            waveform = torch.nn.functional.pad(waveform, (self.pad, self.pad))
        if not (self.onesided or waveform.is_complex()):
            waveform = waveform.to(torch.promote_types(_floating(waveform.dtype), torch.complex64))
        window = device_entries.part(self, "window")
        if not device_entries.share_a_gpu(waveform, window, fb):
            ways = entries.FORWARD
            rest: Options = fb, power, False, window, self.normalized, *self._framing()
        else:
            window = self._normalised(window)
            ways = device_entries.FORWARD if fb is None else device_entries.FORWARD_TO_BANDS
            rest = (window, power, *self._framing()) if fb is None else (window, fb, power, *self._framing())
        result: torch.Tensor = (
            ways.plain(waveform, *rest) if lengths is None else ways.with_lengths(waveform, lengths, rest)
        )
        return result

    def _back(self, spectrogram: torch.Tensor, length: int | None, lengths: ArrayLike) -> torch.Tensor:
        if not spectrogram.is_complex():
            raise ValueError(f"spectrogram must be complex, got dtype {spectrogram.dtype}")
        bins = self.n_fft // 2 + 1 if self.onesided else self.n_fft
        if spectrogram.ndim < 2 or spectrogram.shape[-2] != bins:
            raise ValueError(
                f"spectrogram must have the shape (..., {bins}, frames), got {tuple(spectrogram.shape)}"
            )
        half = spectrogram if self.onesided else spectrogram[..., : self.n_fft // 2 + 1, :]
        if lengths is not None:
            margin = self.n_fft // 2 * bool(self.center) + self.pad
            length = length_for(half, lengths, length, self.n_fft, self.hop_length, margin)
            length = (
                natural_length(half.shape[-1], self.n_fft, self.hop_length, margin)
                if length is None
                else length
            )
        if self.began_with_gaps or not device_entries.share_a_gpu(half, self.window):
            plain, ragged = entries.inverse, entries.inverse_with_lengths
            rest: Options = length, self.pad, self.window, self.normalized, *self._framing()
        else:
            plain, ragged = device_entries.inverse, device_entries.inverse_with_lengths
            rest = (
                self._normalised(self.window),
                length,
                self.pad,
                *self._framing(),
            )
        return plain(half, *rest) if lengths is None else ragged(half, lengths, *rest)

    def extra_repr(self) -> str:
        return f"n_fft={self.n_fft}, win_length={self.win_length}, hop_length={self.hop_length}"


class Spectrogram(ShortTime):
    """A spectrogram, as `torchaudio.transforms.Spectrogram`, with the same checkpoints.

    It takes a waveform (..., samples), and perhaps `lengths` as `gpudsp.stft` does. It gives
    (..., bins, frames).

    Parameters
    ----------
    n_fft, win_length, hop_length : int
        In samples. By default the window fills the frame, and the hop is half of it.
    pad : int
        Zeros added at each end, before any centring.
    window_fn : callable
        Called with `win_length` and `wkwargs`.
    power : float or None
        The exponent of the magnitude. None gives the complex spectra.
    normalized : bool or {"window", "frame_length"}
        Divide by the root of the window's energy, or of `n_fft`. True means "window".
    wkwargs : dict, optional
    center : bool
        Pad by ``n_fft // 2`` at each end.
    pad_mode : {"reflect", "constant", "replicate", "circular"}
    onesided : bool
        Keep only the ``n_fft // 2 + 1`` bins that a real waveform needs.
    return_complex : bool, optional
        Has no effect, as in torchaudio.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.Spectrogram(n_fft=512)(torch.zeros(2, 16000)).shape
    torch.Size([2, 257, 63])
    """

    def __init__(
        self,
        n_fft: int = 400,
        win_length: int | None = None,
        hop_length: int | None = None,
        pad: int = 0,
        window_fn: WindowFunction = torch.hann_window,
        power: float | None = 2.0,
        normalized: bool | str = False,
        wkwargs: dict[str, Any] | None = None,
        center: bool = True,
        pad_mode: str = "reflect",
        onesided: bool = True,
        return_complex: bool | None = None,
    ) -> None:
        super().__init__(
            n_fft, win_length, hop_length, pad, window_fn, normalized, wkwargs, center, pad_mode, onesided
        )
        self.power = power
        if return_complex is not None:
            warn_user("return_complex has no effect: power=None gives complex spectra")

    def forward(self, waveform: torch.Tensor, lengths: ArrayLike = None) -> torch.Tensor:
        return self._through(waveform, None, self.power, lengths)

    def frame_counts(self, lengths: torch.Tensor) -> torch.Tensor:
        """Return how many of the frames are a waveform's own, for each of the `lengths`."""
        framing = framing_of(self.n_fft, self.hop_length, self.center, "constant", None)
        counts: torch.Tensor = framing.frame_counts(lengths + 2 * self.pad) * (lengths > 0)
        return counts


def _floating(dtype: torch.dtype) -> torch.dtype:
    """Single precision would round wide integers."""
    return torch.float64 if dtype.itemsize > 2 and not dtype.is_floating_point else dtype


class InverseSpectrogram(ShortTime):
    """The waveform of complex spectra, as `torchaudio.transforms.InverseSpectrogram`.

    It takes spectra (..., bins, frames) and perhaps a length in samples, and gives (..., samples). It also
    takes `lengths`, as `gpudsp.istft` does.

    Parameters
    ----------
    n_fft, win_length, hop_length, pad, window_fn, normalized, wkwargs, center, pad_mode, onesided
        Those of the `Spectrogram` that made the spectra.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> spectra = nn.Spectrogram(power=None)(torch.ones(1000))
    >>> torch.allclose(nn.InverseSpectrogram()(spectra, 1000), torch.ones(1000))
    True
    """

    def forward(
        self, spectrogram: torch.Tensor, length: int | None = None, lengths: ArrayLike = None
    ) -> torch.Tensor:
        return self._back(spectrogram, length, lengths)
