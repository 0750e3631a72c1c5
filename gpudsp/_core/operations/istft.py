"""Spectra to a signal, for any frame length and any batch layout."""

import numpy as np

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.factors import ceil_div
from ..plans.synthesis import Istft
from .batches import chunks, flat_batches
from .padding import overlap_add
from .transform import ifft, irfft


def istft(backend: Backend, spectra: Array, plan: Istft, start: int, out: Array) -> Array:
    """From spectra (..., frames, bins) to the contiguous stretch (..., length) that begins at `start`."""
    if out.size == 0:
        return out
    kernel = backend.istft_kernel(plan, spectra.strides[-1] == spectra.itemsize)
    for frames, signals in flat_batches((spectra, out), out.ndim - 1):
        if kernel:
            kernel(start, frames, signals)
        else:
            _add_in_chunks(backend, frames, plan, start, signals)
    return out


def _add_in_chunks(backend: Backend, spectra: Array, plan: Istft, start: int, out: Array) -> None:
    count, hop, real = spectra.shape[1], plan.hop, plan.precision.real
    window = backend.table(Istft.scaled_window, real, plan)
    gains = backend.table(Istft.gains, real, plan, min(count, plan.overlap))
    stop = min(start + out.shape[1], (count - 1 + plan.overlap) * hop)
    out[:, max(0, stop - start) :] = 0
    hops = range(start // hop, ceil_div(stop, hop))
    for rows, which in (
        chunks(backend, len(out), len(hops), plan.n_fft * out.itemsize, 4 * plan.overlap) if hops else ()
    ):
        wanted = hops[which]
        first = max(0, wanted.start - plan.overlap + 1)
        reaching = spectra[rows, first : wanted.stop]
        frames = (
            ifft(backend, reaching, scale=1.0)
            if plan.is_complex
            else irfft(backend, reaching, plan.n_fft, scale=1.0)
        )
        frames *= window
        total = overlap_add(backend, frames, hop)[:, wanted.start - first : wanted.stop - first]
        total = total * gains[backend.adopt(plan.gain_rows(np.array(wanted), count), np.dtype(np.intp))]
        origin = wanted.start * hop
        begin, end = max(start, origin), min(stop, wanted.stop * hop)
        out[rows, begin - start : end - start] = total.reshape(len(total), -1)[
            :, begin - origin : end - origin
        ]
