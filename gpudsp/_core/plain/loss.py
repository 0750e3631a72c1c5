"""A spectral loss: the sums of distances at one resolution, and what they add to the loss."""

import torch
from torch import Tensor

from .arithmetic import power_of, raised
from .frames import Cutting, levels_of, spectra_of


def magnitudes_of(x: Tensor, window: Tensor, bank: Tensor | None, cutting: Cutting, floor: float) -> Tensor:
    return levels_of(power_of(spectra_of(x, window, cutting, None, True)).clamp(min=floor), 0.5, bank)


def distance_sums(first: Tensor, second: Tensor, squares_logs: bool) -> Tensor:
    """Return each `Sum` over magnitudes (..., frames, bands), along a new last axis."""
    logs, differences = torch.log(first / second), first - second
    terms = [differences.square(), differences.abs(), logs.square() if squares_logs else logs.abs()]
    terms += [first.square(), second.square()]
    return torch.stack([term.sum([-2, -1]) for term in terms], -1)


def weighted_terms(sums: Tensor, weights: list[float], is_squared: bool, count: int) -> Tensor:
    """The `weights` are of the convergence, the logarithms' distance and the magnitudes'.

    `sums` is (signals, sums).
    """
    squared, absolute, of_logs, _, energy = sums.sum(0).unbind()
    terms = [raised(squared / energy, 0.5), of_logs / count, (squared if is_squared else absolute) / count]
    total = torch.zeros_like(energy)
    for place, weight in enumerate(weights):
        if weight != 0:
            total = total + weight * terms[place]
    return total
