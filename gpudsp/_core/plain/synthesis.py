"""Spectra (..., frames, bins) to signals, by overlap-add."""

import torch
from torch import Tensor

from .arithmetic import Parts, joined
from .borders import stretch, zeroed_from
from .fourier import complex_inverse, real_inverse
from .frames import Cutting, are_beyond, frame_counts


def _overlap_add(frames: Tensor, width: int, hop: int) -> Tensor:
    overlap = (width + hop - 1) // hop
    hops = torch.split(torch.nn.functional.pad(frames, [0, overlap * hop - width]), hop, -1)
    total = torch.nn.functional.pad(hops[0], [0, 0, 0, overlap - 1])
    for shift in range(1, overlap):
        total = total + torch.nn.functional.pad(hops[shift], [0, 0, shift, overlap - 1 - shift])
    return total.flatten(-2)


def _gains(sums: Tensor, product: Tensor, least_sum: float | None) -> Tensor:
    """A sample that is lost in the transform's rounding becomes zero.

    Under `least_sum`, it is left undivided.
    """
    if least_sum is not None:
        return 1 / sums.masked_fill(sums <= least_sum, 1.0)
    resolution = 2.0**-52 if sums.dtype == torch.float64 else 2.0**-23
    is_lost = sums.abs() <= resolution**2 * product.abs().max()
    return (1 / sums.masked_fill(is_lost, 1.0)).masked_fill(is_lost, 0.0)


def signals_of(
    spectra: Parts,
    window: Tensor,
    product: Tensor,
    cutting: Cutting,
    length: int,
    lengths: Tensor | None,
    is_complex: bool = False,
    least_sum: float | None = None,
) -> Tensor:
    """Return `length` samples. `window` is that of the synthesis, and `product` that times the analysis's."""
    n_fft, hop = cutting.width, cutting.hop
    window, product = window.to(spectra.real), product.to(spectra.real)
    products = product.expand(spectra.real.shape[-2], n_fft)
    if lengths is not None:
        unused = are_beyond(spectra.real, frame_counts(lengths, cutting))
        spectra = Parts(spectra.real.masked_fill(unused, 0.0), spectra.imag.masked_fill(unused, 0.0))
        products = products * (~unused).to(products.dtype)
    gains = _gains(_overlap_add(products, n_fft, hop), product, least_sum)
    if is_complex:
        both = complex_inverse(spectra, n_fft)
        frames = [both.real, both.imag]
    else:
        frames = [real_inverse(spectra, n_fft, True)]
    covered = [_overlap_add(each * window, n_fft, hop) * gains for each in frames]
    parts = [zeroed_from(stretch(each, cutting.before, length), lengths) for each in covered]
    return joined(Parts(parts[0], parts[1])) if is_complex else parts[0]
