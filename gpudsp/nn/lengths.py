"""The modules' `lengths`, where PyTorch's own operators work with them."""

import torch

from .._core.arrays.kinds import ArrayLike
from .._core.axes.length_requests import check_early


def checked(lengths: ArrayLike, waveform: torch.Tensor) -> torch.Tensor:
    """Return the lengths beside the waveform, with an axis for each of its batch's."""
    check_early(lengths, waveform)
    values = (lengths if torch.is_tensor(lengths) else torch.as_tensor(lengths)).to(
        waveform.device, non_blocking=True
    )
    if values.is_floating_point() or values.ndim >= waveform.ndim:
        raise ValueError(
            f"lengths must be integers, of the batch's shape {tuple(waveform.shape[:-1])} or its first axes, "
            f"got {values.dtype} of shape {tuple(values.shape)}"
        )
    return values.long().reshape(*values.shape, *[1] * (waveform.ndim - 1 - values.ndim))


def within(values: torch.Tensor, counts: torch.Tensor) -> torch.Tensor:
    """Return whether each place along the last axis comes before its row's count."""
    return torch.arange(values.shape[-1], device=values.device) < counts[..., None]


def silenced(waveform: torch.Tensor, lengths: torch.Tensor) -> torch.Tensor:
    return torch.where(within(waveform, lengths), waveform, 0)
