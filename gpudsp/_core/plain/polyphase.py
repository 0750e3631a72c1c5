"""Filtering between two rates. Ticks and outputs are as in `resample/plan.py`."""

import torch
from torch import Tensor
from torch.jit import is_scripting  # type: ignore[attr-defined]

from .arithmetic import is_for_onnx, without_autocast


def resampled(x: Tensor, weights: Tensor, down: int, first: int, count: int) -> Tensor:
    """Return `count` outputs of real signals, from the tick `first` on.

    `weights` is (up, taps): for an output so many ticks after a sample, the earliest sample's weight first.
    """
    up, taps = int(weights.shape[0]), int(weights.shape[1])
    width = (first % up + (up - 1) * down) // up + taps  # One output of each phase needs so many samples.
    padded = torch.nn.functional.pad(x, [taps - 1, width + down])
    weights = weights.to(x)
    # A kernel of over 64 MB is not worth its zeros, and onnxruntime convolves only in single precision.
    if up * width > 1 << 24 or (is_for_onnx() and x.dtype == torch.float64):
        return _tap_by_tap(padded, weights, down, first, count)
    ticks = first % up + down * torch.arange(up, device=x.device)
    columns = (ticks // up).unsqueeze(-1) + torch.arange(taps, device=x.device)
    kernel = weights.new_zeros([up, width]).scatter(1, columns, weights[ticks % up])
    rows = padded[..., first // up :]
    by_phase = _correlated(rows.reshape(-1, 1, rows.shape[-1]), kernel.unsqueeze(1), down)
    outputs = by_phase.transpose(1, 2).flatten(1).index_select(1, torch.arange(count, device=x.device))
    return outputs.reshape(list(x.shape[:-1]) + [count])  # noqa: RUF005, as TorchScript has no stars


def _correlated(rows: Tensor, kernel: Tensor, stride: int) -> Tensor:
    if not is_scripting():
        with without_autocast(rows):
            return torch.nn.functional.conv1d(rows, kernel, stride=stride)
    return torch.nn.functional.conv1d(rows, kernel, stride=stride)


def _tap_by_tap(padded: Tensor, weights: Tensor, down: int, first: int, count: int) -> Tensor:
    up = int(weights.shape[0])
    ticks = first + down * torch.arange(count, device=padded.device)
    earliest, phases = ticks // up, ticks % up
    total = padded.index_select(-1, earliest) * weights[:, 0].index_select(0, phases)
    for tap in range(1, int(weights.shape[1])):
        total = total + padded.index_select(-1, earliest + tap) * weights[:, tap].index_select(0, phases)
    return total


def convolved(x: Tensor, taps: Tensor, first: int, count: int) -> Tensor:
    """Return `count` outputs of the full convolution with one real filter, from the `first` on."""
    return resampled(x, taps.flip(0).unsqueeze(0), 1, first, count)
