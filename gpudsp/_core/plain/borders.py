"""Signals along the last axis, their own lengths, and their borders.

Any `lengths` have an axis for each of the signals', and the last has one element.
"""

import torch
from torch import Tensor


def aligned(lengths: Tensor, like: Tensor) -> Tensor:
    """Give lengths of the batch's first axes as many axes as `like` has."""
    for _ in range(like.ndim - lengths.ndim):
        lengths = lengths.unsqueeze(-1)
    return lengths.to(like.device, torch.int64)


def positions_of(x: Tensor) -> Tensor:
    return torch.arange(x.shape[-1], device=x.device)


def zeroed_from(x: Tensor, ends: Tensor | None) -> Tensor:
    return x if ends is None else x.masked_fill(positions_of(x) >= ends, 0.0)


def stretch(x: Tensor, start: int, length: int) -> Tensor:
    """Return `length` samples from `start` on, which is not negative. Zeros follow the signal."""
    with_a_zero = torch.nn.functional.pad(x, [0, 1])
    places = torch.arange(length, device=x.device) + start
    return with_a_zero.index_select(-1, torch.minimum(places, _length_of(x)))


def _length_of(x: Tensor) -> Tensor:
    return torch.full([1], x.shape[-1], dtype=torch.int64, device=x.device)


def _sources(positions: Tensor, lengths: Tensor, mode: str) -> Tensor:
    """Return which sample stands at each position."""
    if mode == "wrap":
        return positions % lengths
    if mode == "reflect":
        period = (2 * lengths - 2).clamp(min=1)
        return torch.minimum(positions % period, period - positions % period)
    if mode == "symmetric":
        period = 2 * lengths
        return torch.minimum(positions % period, period - 1 - positions % period)
    return torch.minimum(positions.clamp(min=0), lengths - 1)


def _faded(values: Tensor, positions: Tensor, lengths: Tensor, before: int, after: int) -> Tensor:
    rising = (positions + before).to(values.dtype) / max(before, 1)
    falling = (lengths + (after - 1) - positions).to(values.dtype) / max(after, 1)
    return values * rising.masked_fill(positions >= 0, 1.0) * falling.masked_fill(positions < lengths, 1.0)


def bordered(x: Tensor, before: int, after: int, mode: str, lengths: Tensor | None = None) -> Tensor:
    """Pad as `numpy.pad` does. Each signal's border follows its own length, and anything may follow that."""
    if mode == "constant" or before + after == 0:
        return torch.nn.functional.pad(zeroed_from(x, lengths), [before, after])
    if lengths is None:
        ends = _length_of(x)
        positions = torch.cat(
            [torch.arange(-before, 0, device=x.device), torch.arange(after, device=x.device) + ends]
        )
        values = x.index_select(-1, _sources(positions, ends, mode))
    else:
        ends = lengths.clamp(min=1)
        positions = torch.arange(-before, x.shape[-1] + after, device=x.device)
        values = x.gather(
            -1, _sources(positions, ends, mode) + torch.zeros_like(x[..., :1], dtype=torch.int64)
        )
    if mode == "linear_ramp":
        values = _faded(values, positions, ends, before, after)
    return torch.cat([values[..., :before], x, values[..., before:]], -1) if lengths is None else values
