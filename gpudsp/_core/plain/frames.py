"""Signals to frames (..., frames, samples), to their spectra, and to their levels."""

from typing import NamedTuple

import torch
from torch import Tensor

from .arithmetic import Parts, is_for_onnx, parts_of, product, raised
from .borders import bordered
from .fourier import combined, of_real


class Cutting(NamedTuple):
    """Says how signals are padded and cut into frames. A negative pad leaves samples out."""

    width: int
    hop: int
    before: int
    after: int
    pad_mode: str
    shortest: int = 1  # A signal with fewer samples has no frames.


def framed(x: Tensor, cutting: Cutting, lengths: Tensor | None) -> Tensor:
    padded = bordered(x, max(cutting.before, 0), max(cutting.after, 0), cutting.pad_mode, lengths)
    if cutting.before < 0:
        padded = padded[..., -cutting.before :]
    if cutting.after < 0:
        padded = padded[..., : cutting.after]
    if is_for_onnx() and cutting.width <= 16 * cutting.hop:
        return _hop_by_hop(padded, cutting.width, cutting.hop)
    return padded.unfold(-1, cutting.width, cutting.hop)


def _hop_by_hop(x: Tensor, width: int, hop: int) -> Tensor:
    """ONNX would gather each sample alone for `unfold`. These slices move whole hops."""
    frames, overlap = (x.shape[-1] - width) // hop + 1, (width + hop - 1) // hop
    count = frames + overlap - 1
    hops = torch.unflatten(torch.nn.functional.pad(x, [0, hop]).narrow(-1, 0, count * hop), -1, [count, hop])
    parts = [hops.narrow(-2, shift, frames)[..., : width - shift * hop] for shift in range(overlap)]
    return torch.cat(parts, -1)


def frame_counts(lengths: Tensor, cutting: Cutting) -> Tensor:
    surplus = cutting.before + cutting.after - cutting.width
    has_none = lengths < max(cutting.shortest, -surplus)
    return (1 + (lengths + surplus).clamp(min=0) // cutting.hop).masked_fill(has_none, 0)


def are_beyond(values: Tensor, counts: Tensor) -> Tensor:
    """Return which frames of `values` (..., frames, any) are not their signal's own, as (..., frames, 1)."""
    return (torch.arange(values.shape[-2], device=values.device) >= counts).unsqueeze(-1)


def filled(values: Tensor, cutting: Cutting, lengths: Tensor | None, fill: float) -> Tensor:
    if lengths is None:
        return values
    return values.masked_fill(are_beyond(values, frame_counts(lengths, cutting)), fill)


def centred(window: Tensor, width: int) -> Tensor:
    margin = width - window.shape[0]
    return torch.nn.functional.pad(window, [margin // 2, margin - margin // 2])


def normalised(window: Tensor, by: str, n_fft: int) -> Tensor:
    """Divide by the root of the "window"'s energy, by that of the "frame_length", or by nothing."""
    if by == "":
        return window
    wide = window if window.dtype == torch.float64 else window.float()
    return wide / float(n_fft) ** 0.5 if by == "frame_length" else wide / wide.square().sum().sqrt()


def spectra_of(x: Tensor, window: Tensor, cutting: Cutting, lengths: Tensor | None, is_half: bool) -> Parts:
    """Return (..., frames, bins). The window fills the frame."""
    parts = parts_of(x)
    weights = window.to(parts.real)
    spectra = of_real(framed(parts.real, cutting, lengths) * weights, cutting.width, is_half)
    if not x.is_complex():
        return spectra
    return combined(spectra, of_real(framed(parts.imag, cutting, lengths) * weights, cutting.width, is_half))


def levels_of(power: Tensor, exponent: float, bank: Tensor | None) -> Tensor:
    """Raise each bin's power, and sum it into bands by any `bank` (bins, bands)."""
    levels = raised(power, exponent)
    return levels if bank is None else product(levels, bank)


def near_the_peak(levels: Tensor, depth: float, axes: int = 2) -> Tensor:
    """Raise levels to at most `depth` under the loudest finite one of their last `axes`."""
    finite = levels.masked_fill(~(levels < float("inf")), -float("inf"))
    loudest = finite.amax([-1 - axis for axis in range(min(axes, levels.ndim))], keepdim=True)
    return torch.where(levels < loudest - depth, loudest - depth, levels)
