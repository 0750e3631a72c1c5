"""A waveform for a spectrogram that has no phases, with torchaudio's arguments."""

from typing import Any

import torch

from .._core import arguments
from .._core.plain.arithmetic import Parts, floating, power_of, raised
from .spectrogram import ShortTime, WindowFunction


class PhaseSearch(torch.nn.Module):
    """The fast Griffin-Lim algorithm, over any pair of transforms."""

    n_iter: int
    power: float
    momentum: float
    rand_init: bool

    def _analysed(self, waveform: torch.Tensor) -> torch.Tensor:
        raise NotImplementedError

    def _synthesised(self, spectra: torch.Tensor) -> torch.Tensor:
        raise NotImplementedError

    def forward(self, specgram: torch.Tensor) -> torch.Tensor:
        if specgram.is_complex():
            raise TypeError("specgram must hold powers or magnitudes, got complex values; pass its abs()")
        magnitudes = raised(floating(specgram), 1 / self.power).unsqueeze(-1)
        if self.rand_init:
            phases = torch.rand_like(magnitudes.repeat_interleave(2, -1).contiguous())
        else:
            phases = torch.nn.functional.pad(torch.ones_like(magnitudes), [0, 1])
        # Complex values are kept as pairs along the last axis, on which every runtime can work.
        earlier = torch.zeros_like(phases)
        for _ in range(self.n_iter):
            waveform = self._synthesised(torch.view_as_complex(magnitudes * phases))
            rebuilt = torch.view_as_real(self._analysed(waveform))
            ahead = rebuilt - self.momentum / (1 + self.momentum) * earlier
            sizes = raised(power_of(Parts(ahead[..., :1], ahead[..., 1:])), 0.5)
            phases, earlier = ahead / (sizes + 1e-16), rebuilt
        return self._synthesised(torch.view_as_complex(magnitudes * phases))


class GriffinLim(PhaseSearch, ShortTime):
    """A waveform whose spectrogram is near the given one, as `torchaudio.transforms.GriffinLim`.

    It takes (..., bins, frames) and gives (..., samples). It has gradients. Without them,
    `gpudsp.effects.griffin_lim` is faster.

    Parameters
    ----------
    n_fft, win_length, hop_length, window_fn, power, wkwargs
        Those of the `Spectrogram` that made it.
    n_iter : int
    momentum : float
        At least 0 and below 1. Zero gives the original algorithm.
    length : int, optional
        The waveform's samples. They must make as many frames as the spectrogram has.
    rand_init : bool
        Start from random phases, and not from zero.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.GriffinLim(length=4000)(nn.Spectrogram()(torch.randn(2, 4000))).shape
    torch.Size([2, 4000])
    """

    def __init__(
        self,
        n_fft: int = 400,
        n_iter: int = 32,
        win_length: int | None = None,
        hop_length: int | None = None,
        window_fn: WindowFunction = torch.hann_window,
        power: float = 2.0,
        wkwargs: dict[str, Any] | None = None,
        momentum: float = 0.99,
        length: int | None = None,
        rand_init: bool = True,
    ) -> None:
        super().__init__(n_fft, win_length, hop_length, window_fn=window_fn, wkwargs=wkwargs)
        self.n_iter, self.power = arguments.integer("n_iter", n_iter, 0), arguments.positive("power", power)
        self.momentum = arguments.not_negative("momentum", momentum)
        if self.momentum >= 1:
            raise ValueError(f"momentum must be below 1, got {momentum!r}")
        self.length = None if length is None else arguments.count("length", length, 1)
        self.rand_init = arguments.flag("rand_init", rand_init)

    def _analysed(self, waveform: torch.Tensor) -> torch.Tensor:
        return self._through(waveform, None, None)

    def _synthesised(self, spectra: torch.Tensor) -> torch.Tensor:
        frames = spectra.shape[-1]
        if self.length and 1 + (self.length - self.n_fft % 2) // self.hop_length != frames:
            raise ValueError(
                f"length={self.length} does not make {frames} frames at hop_length={self.hop_length}"
            )
        return self._back(spectra, self.length, None)
