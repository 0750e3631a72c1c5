"""SpecAugment's masks, with torchaudio's arguments. Under one seed, they are torchaudio's masks."""

import torch

from .._core import arguments
from .stored import StoredModule


class _Masking(StoredModule):
    def __init__(self, mask_param: int, axis: int, iid_masks: bool, p: float) -> None:
        super().__init__()
        self.mask_param, self.axis, self.p = mask_param, axis, p
        self.iid_masks = arguments.flag("iid_masks", iid_masks)

    def forward(self, specgram: torch.Tensor, mask_value: float = 0.0) -> torch.Tensor:
        if specgram.ndim < 2:
            raise ValueError(f"specgram must have the shape (..., bins, frames), got {list(specgram.shape)}")
        size = specgram.shape[self.axis]
        widest = self.mask_param if self.p == 1 else min(self.mask_param, int(size * self.p))
        if widest < 1:
            return specgram
        width = self._draw(specgram) * widest
        start = (self._draw(specgram) * (size - width)).long()
        places = torch.arange(size, device=specgram.device)
        is_masked = (places >= start.unsqueeze(-1)) & (places < (start + width.long()).unsqueeze(-1))
        return specgram.masked_fill(is_masked.unsqueeze(-3 - self.axis), mask_value)

    def _draw(self, specgram: torch.Tensor) -> torch.Tensor:
        """Return a random share for each spectrogram, or one for them all."""
        if not self.iid_masks:
            return torch.rand([1]).to(specgram.device, non_blocking=True)[0]
        dtype = torch.float64 if specgram.dtype == torch.float64 else torch.float32
        return torch.rand(specgram.shape[:-2], dtype=dtype, device=specgram.device)


class FrequencyMasking(_Masking):
    """Hides a random band of a spectrogram, as `torchaudio.transforms.FrequencyMasking`.

    It takes (..., bins, frames), and perhaps the value to put there. As torchaudio's, it masks after `eval`
    too.

    Parameters
    ----------
    freq_mask_param : int
        The band is narrower than so many bins.
    iid_masks : bool
        Draw a band for each spectrogram, and not one for all.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> bool((nn.FrequencyMasking(27)(torch.ones(80, 100)) == 0).all(-1).sum() < 27)
    True
    """

    def __init__(self, freq_mask_param: int, iid_masks: bool = False) -> None:
        super().__init__(arguments.integer("freq_mask_param", freq_mask_param, 0), -2, iid_masks, 1.0)


class TimeMasking(_Masking):
    """Hides a random run of frames, as `torchaudio.transforms.TimeMasking`.

    It takes (..., bins, frames), and perhaps the value to put there. As torchaudio's, it masks after `eval`
    too.

    Parameters
    ----------
    time_mask_param : int
        The run is shorter than so many frames.
    iid_masks : bool
        Draw a run for each spectrogram, and not one for all.
    p : float
        The run is shorter than this share of the frames too.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> bool((nn.TimeMasking(100, p=0.2)(torch.ones(80, 100)) == 0).all(-2).sum() < 20)
    True
    """

    def __init__(self, time_mask_param: int, iid_masks: bool = False, p: float = 1.0) -> None:
        if arguments.not_negative("p", p) > 1:
            raise ValueError(f"p must be at most 1, got {p!r}")
        super().__init__(arguments.integer("time_mask_param", time_mask_param, 0), -1, iid_masks, float(p))
