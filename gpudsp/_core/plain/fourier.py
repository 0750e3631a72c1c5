"""The DFT along the last axis, in both directions."""

import numpy as np
import torch
from torch import Tensor
from torch.jit import is_scripting  # type: ignore[attr-defined]

from ..maths.twiddles import roots
from .arithmetic import Parts, is_for_onnx, joined, parts_of, product
from .tables import constant


def _is_faster_by_matrix(n_fft: int) -> bool:
    """onnxruntime's own DFT is slow, and ten times slower again unless its length is a power of two."""
    return type(n_fft) is int and n_fft <= (512 if n_fft.bit_count() == 1 else 4096)


def bin_count(n_fft: int, is_half: bool) -> int:
    return n_fft // 2 + 1 if is_half else n_fft


def of_real(rows: Tensor, n_fft: int, is_half: bool) -> Parts:
    """Transform real rows, which are padded with zeros to `n_fft`."""
    if not is_scripting():  # noqa: SIM102, for TorchScript
        if is_for_onnx() and _is_faster_by_matrix(n_fft):
            return _by_matrix(rows, n_fft, is_half)
    padded = torch.nn.functional.pad(rows, [0, n_fft - rows.shape[-1]])
    return parts_of(torch.fft.rfft(padded) if is_half else torch.fft.fft(padded))


def _by_matrix(rows: Tensor, n_fft: int, is_half: bool) -> Parts:
    """The graph holds one turn of roots, from which the runtime makes the matrices as it loads."""
    turn = roots(np.arange(n_fft), n_fft)
    samples, bins = (
        torch.arange(each, device=rows.device) for each in (rows.shape[-1], bin_count(n_fft, is_half))
    )
    places = samples[:, None] * bins % n_fft
    cosines, sines = (constant(each, rows)[places] for each in (turn.real, turn.imag))
    return Parts(product(rows, cosines), product(rows, sines))


def combined(of_real_part: Parts, of_imaginary_part: Parts) -> Parts:
    """Return the spectra of complex rows, from those of their two parts."""
    return Parts(of_real_part.real - of_imaginary_part.imag, of_real_part.imag + of_imaginary_part.real)


def real_inverse(spectra: Parts, n_fft: int, is_half: bool) -> Tensor:
    """Return the real part of the inverse. Half spectra stand for their mirror images too."""
    if not is_for_onnx():
        values = joined(spectra)
        rows: Tensor = torch.fft.irfft(values, n_fft) if is_half else torch.fft.ifft(values).real
        return rows
    # PyTorch exports no inverse that runs, but the forward transform has the same cosines and sines.
    bins = torch.arange(spectra.real.shape[-1], device=spectra.real.device)
    counts = 2 - (2 * bins % n_fft == 0).long() if is_half else torch.ones_like(bins)
    weights = counts.to(spectra.real.dtype) / n_fft
    return (
        of_real(spectra.real * weights, n_fft, False).real
        + of_real(spectra.imag * weights, n_fft, False).imag
    )


def complex_inverse(spectra: Parts, n_fft: int) -> Parts:
    turned = Parts(spectra.imag, -spectra.real)
    return Parts(real_inverse(spectra, n_fft, False), real_inverse(turned, n_fft, False))
