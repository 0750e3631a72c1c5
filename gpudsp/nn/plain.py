"""Each fused module again, in the plain forms, and `portable`, which puts them in its place.

A copy of the fused module takes the plain class, and so keeps its buffers, options and hooks.
"""

import copy
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from .._core.maths.precision import DOUBLE
from .._core.plain.arithmetic import Parts, floating, joined, parts_of, power_of, swapped
from .._core.plain.borders import aligned, zeroed_from
from .._core.plain.frames import Cutting, centred, filled, frame_counts, levels_of, normalised, spectra_of
from .._core.plain.loss import distance_sums, magnitudes_of, weighted_terms
from .._core.plain.polyphase import convolved, resampled
from .._core.plain.synthesis import signals_of
from .._core.resample.plan import Polyphase
from .entries import PAD_MODES, divisor_name
from .griffin_lim import GriffinLim, PhaseSearch
from .loss import MultiResolutionSTFTLoss, _Resolution
from .mel import MFCC, MelSpectrogram, cepstra
from .resample import Resample
from .spectrogram import InverseSpectrogram, Spectrogram
from .stored import FusedModule
from .weighting import AWeighting

Model = TypeVar("Model", bound=torch.nn.Module)


class _Plain(torch.nn.Module):
    if TYPE_CHECKING:  # Its attributes are the fused module's.

        def __getattr__(self, name: str) -> Any: ...

    def adapt(self: Any) -> None:
        """Put the fused module's options in the types that TorchScript needs."""


class _ShortTime(_Plain):
    """TorchScript reads only a class's own annotations, so each subclass repeats that of the `cutting`."""

    cutting: Cutting
    pad: int
    onesided: bool

    def adapt(self: Any) -> None:
        margin = int(self.n_fft) // 2 * bool(self.center)
        self.cutting = Cutting(
            int(self.n_fft), int(self.hop_length), margin, margin, PAD_MODES[self.pad_mode]
        )
        self.divisor, self.pad, self.onesided = (
            divisor_name(self.normalized),
            max(0, self.pad),
            bool(self.onesided),
        )

    def _window(self) -> Tensor:
        return centred(normalised(self.window, self.divisor, self.cutting.width), self.cutting.width)

    def _padded(self, lengths: Tensor) -> Tensor:
        return lengths + 2 * self.pad * (lengths > 0).long()

    def _spectra(self, waveform: Tensor, lengths: Tensor | None) -> Parts:
        """Return (..., frames, bins)."""
        if waveform.is_complex() and self.onesided:
            raise TypeError("a complex waveform needs onesided=False")
        x = floating(waveform)
        own = None if lengths is None else aligned(lengths, x)
        if self.pad > 0:
            x = torch.nn.functional.pad(zeroed_from(x, own), [self.pad, self.pad])
            own = None if own is None else self._padded(own)
        real, imag = spectra_of(x, self._window(), self.cutting, own, self.onesided)
        return Parts(filled(real, self.cutting, own, 0.0), filled(imag, self.cutting, own, 0.0))

    def _waveform(self, spectra: Tensor, length: int | None, lengths: Tensor | None) -> Tensor:
        n_fft, hop, window = self.cutting.width, self.cutting.hop, self._window()
        if not spectra.is_complex():
            raise ValueError("spectrogram must be complex")
        margin = self.cutting.before + (0 if length is None and lengths is None else self.pad)
        samples = (spectra.shape[-1] - 1) * hop + n_fft - 2 * margin if length is None else length
        real, imag = swapped(parts_of(spectra))
        half = (
            Parts(real, imag)
            if self.onesided
            else Parts(real[..., : n_fft // 2 + 1], imag[..., : n_fft // 2 + 1])
        )
        own = None if lengths is None else aligned(lengths, real)[..., 0]
        window = window.to(real)
        return signals_of(
            half, window, window.square(), Cutting(n_fft, hop, margin, margin, "constant"), samples, own
        )


class PlainSpectrogram(_ShortTime):
    cutting: Cutting
    exponent: float  # Each bin's power is raised to it. Zero keeps the complex spectra.

    def adapt(self: Any) -> None:
        super().adapt()
        self.exponent = (self.power or 0) / 2

    def forward(self, waveform: Tensor, lengths: Tensor | None = None) -> Tensor:
        spectra = self._spectra(waveform, lengths)
        if self.exponent == 0:
            return joined(swapped(spectra))
        return levels_of(power_of(spectra), self.exponent, None).transpose(-1, -2)

    @torch.jit.export
    def frame_counts(self, lengths: Tensor) -> Tensor:
        return frame_counts(self._padded(lengths), self.cutting)


class PlainInverseSpectrogram(_ShortTime):
    cutting: Cutting

    def forward(
        self, spectrogram: Tensor, length: int | None = None, lengths: Tensor | None = None
    ) -> Tensor:
        return self._waveform(spectrogram, length, lengths)


class PlainGriffinLim(PhaseSearch, _ShortTime):
    cutting: Cutting
    length: int | None

    def _analysed(self, waveform: Tensor) -> Tensor:
        return joined(swapped(self._spectra(waveform, None)))

    def _synthesised(self, spectra: Tensor) -> Tensor:
        return self._waveform(spectra, self.length, None)


class PlainMelSpectrogram(_Plain):
    def forward(self, waveform: Tensor, lengths: Tensor | None = None) -> Tensor:
        bands: Tensor = self.mel_scale(self.spectrogram(waveform, lengths))
        return bands


class PlainMFCC(_Plain):
    def adapt(self: Any) -> None:
        self.log_mels, self.top_db = bool(self.log_mels), float(self.top_db)

    def forward(self, waveform: Tensor, lengths: Tensor | None = None) -> Tensor:
        bands = self.MelSpectrogram(waveform, lengths)
        if lengths is None:
            return cepstra(bands, self.dct_mat, self.log_mels, self.top_db)
        counts = self.MelSpectrogram.spectrogram.frame_counts(aligned(lengths, waveform)[..., 0])
        return cepstra(bands, self.dct_mat, self.log_mels, self.top_db, counts, lengths.ndim)


class PlainResample(_Plain):
    weights: Tensor
    up: int
    down: int
    first: int

    def adapt(self: Any) -> None:
        taps, self.up, self.down = vars(self).pop("_filter")
        weights = Polyphase(taps, self.up, self.down, DOUBLE, DOUBLE.real).weights(np.arange(self.up))
        self.first = taps.shape[0] // 2
        self.register_buffer("weights", torch.tensor(weights, dtype=self._dtype), persistent=False)

    def forward(self, waveform: Tensor, lengths: Tensor | None = None) -> Tensor:
        own = None if lengths is None else aligned(lengths, waveform)
        x = zeroed_from(waveform, own)
        if self.up == self.down:
            return x
        count = (x.shape[-1] * self.up + self.down - 1) // self.down
        result = resampled(floating(x), self.weights, self.down, self.first, count)
        return result if own is None else zeroed_from(result, (own * self.up + self.down - 1) // self.down)


class PlainWeighting(_Plain):
    def forward(self, x: Tensor) -> Tensor:
        taps = self.fir.weight.flatten().flip(0)
        return convolved(x, taps, (taps.shape[0] - 1) // 2, x.shape[-1])


class PlainResolution(_Plain):
    window: Tensor
    cutting: Cutting

    def adapt(self: Any) -> None:
        n_fft = int(self.fft_size)
        self.cutting = Cutting(n_fft, int(self.hop_size), n_fft // 2, n_fft // 2, "reflect")

    def forward(self, x: Tensor, floor: float) -> Tensor:
        """Return the magnitudes."""
        if self.prefilter is not None:
            x = self.prefilter(x)
        bank: Tensor | None = None
        if self.fb is not None:
            bank = self.fb[0].transpose(0, 1)
        return magnitudes_of(x, centred(self.window, self.cutting.width), bank, self.cutting, floor)


class PlainLoss(_Plain):
    weights: list[float]

    def adapt(self: Any) -> None:
        if self.w_phs or self.scale_invariance or self.reduction == "none" or self.output == "full":
            raise NotImplementedError(
                "MultiResolutionSTFTLoss has no portable form with w_phs, scale_invariance, "
                'reduction="none" or output="full"'
            )
        self.weights = [float(self.w_sc), float(self.w_log_mag), float(self.w_lin_mag)]

    def forward(self, x: Tensor, y: Tensor) -> Tensor:
        x, y = floating(x).reshape(-1, x.shape[-1]), floating(y).reshape(-1, y.shape[-1])
        terms, is_squared = [], self.mag_distance == "L2"
        for resolution in self.stft_losses:
            first, second = resolution(x, self.eps), resolution(y, self.eps)
            count = first.shape[0] * first.shape[1] * first.shape[2] if self.reduction == "mean" else 1
            terms.append(
                weighted_terms(distance_sums(first, second, is_squared), self.weights, is_squared, count)
            )
        return torch.stack(terms).mean()


_PLAIN: dict[type[torch.nn.Module], type[_Plain]] = {
    Spectrogram: PlainSpectrogram,
    InverseSpectrogram: PlainInverseSpectrogram,
    GriffinLim: PlainGriffinLim,
    MelSpectrogram: PlainMelSpectrogram,
    MFCC: PlainMFCC,
    Resample: PlainResample,
    MultiResolutionSTFTLoss: PlainLoss,
    _Resolution: PlainResolution,
    AWeighting: PlainWeighting,
}


def portable(model: Model) -> Model:
    """Return a copy of a model in which gpudsp's modules are made of PyTorch's own operators.

    The copy can be scripted, and runs on any device, at about torchaudio's speed. Calls of gpudsp's functions
    in your own `forward` stay as they are; `torch.jit.trace` and the exporters replace those too.

    Parameters
    ----------
    model : torch.nn.Module
        One of gpudsp's modules, or a model that holds some. It is left unchanged.

    Returns
    -------
    torch.nn.Module
        Its modules take `lengths` as tensors, but the loss takes none.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> front_end = nn.portable(torch.nn.Sequential(nn.MelSpectrogram(n_mels=40), nn.AmplitudeToDB()))
    >>> front_end(torch.ones(2, 1000, device="meta")).shape
    torch.Size([2, 40, 6])
    """
    if not isinstance(model, torch.nn.Module):
        raise TypeError(f"model must be a torch.nn.Module, got {type(model).__name__}")
    twin = copy.deepcopy(model)
    for name, module in list(twin.named_modules()):
        if plain := _PLAIN.get(type(module)):
            module.__class__ = plain
            module.adapt()
        elif isinstance(module, FusedModule):
            raise TypeError(
                f"{name or 'the model'} is a {type(module).__name__}, a subclass of one of our modules, "
                "which has no portable form; let it hold that module as a child instead"
            )
    return twin
