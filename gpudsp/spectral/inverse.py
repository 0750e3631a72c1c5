"""The inverse short-time Fourier transform."""

from typing import Any

from .._core import arguments
from .._core.arrays.kinds import ArrayLike, accept, axis_length
from .._core.dispatch import perform
from .._core.operations import istft as primitive
from .._core.operations.base import Operation, batch_cuts
from .._core.plans.windows import Window
from .options import Settings, bins_of, settings


def synthesise(spectra: ArrayLike, options: Settings, length: int | None, out: ArrayLike = None) -> Any:
    data = accept(spectra, "spectra", lazy=True)
    plan, frames = options.inverse_plan(data), axis_length(data, name="spectra")
    length = options.natural_length(frames) if length is None else arguments.integer("length", length, 0)
    # Frames first, as the kernels read them, so that staging keeps the bins of a frame together.
    operation = Operation(
        lambda backend, source, target: primitive.istft(backend, source, plan, options.framing.pad, target),
        plan.precision.complex,
        plan.target_dtype,
        lambda shape: (*shape[:-2], length),
        lambda shape: batch_cuts(shape, range(len(shape) - 2)),
    )
    return perform(operation, spectra, data.swapaxes(-1, -2), out)


def istft(
    spectra: ArrayLike,
    *,
    n_fft: int | None = None,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    length: int | None = None,
    out: ArrayLike = None,
) -> Any:
    """The signal whose STFT is closest to `spectra`, as `librosa.istft`, in one fused kernel.

    Parameters
    ----------
    spectra : array_like, shape (..., bins, frames)
    n_fft : int, optional
        Default: ``2 * (bins - 1)``, so an odd one must be given. If it equals `bins`, the spectra are
        two-sided and the signal is complex.
    hop_length, win_length, window, center
        As given to `stft`.
    length : int, optional
        Cut or zero-pad the result to exactly this many samples.
    out : array, optional
        Receives the result.

    Returns
    -------
    array, shape (..., length)
        By default ``hop_length * (frames - 1)`` samples if centred, and `n_fft` more if not.

    Notes
    -----
    A sample that no window covers is returned as zero: the first under an uncentred Hann window, and
    any after the end of the last frame. Beside those, rounding errors are magnified by one over the
    window. If the windows leave a gap in every hop, a ValueError names it.

    Examples
    --------
    >>> import numpy as np
    >>> import gpudsp
    >>> x = np.random.default_rng(0).standard_normal(1000)
    >>> np.allclose(gpudsp.istft(gpudsp.stft(x, n_fft=256), length=1000), x)
    True
    """
    if n_fft is None:
        n_fft = max(1, 2 * bins_of(accept(spectra, "spectra", lazy=True)) - 2)
    return synthesise(spectra, settings(n_fft, hop_length, win_length, window, center), length, out)
