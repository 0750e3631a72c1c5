"""The inverse short-time Fourier transform."""

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.operations.istft import Synthesis
from .._core.plans.windows import Window
from .._core.run.prepared import preparable
from .._core.run.route import Request, entry
from .options import Settings, bins_of, settings


@entry("spectra")
def synthesise(spectra: Array, options: Settings, length: Option) -> Request:
    bins = bins_of(spectra.shape)
    plan = options.inverse_plan(bins, spectra.dtype)
    axis_length(spectra.shape, name="spectra")
    length = None if length is None else arguments.size("length", length, 0)
    return Request(
        Synthesis(plan, options.framing.pad, length), lambda shape: shape[-2] == bins and shape[-1] > 0
    )


@entry("spectra")
def _istft(spectra: Array, length: Option, n_fft: Option, *framing: Option) -> Request:
    if n_fft is None:
        n_fft = max(1, 2 * bins_of(spectra.shape) - 2)
    return synthesise.check(spectra, settings(n_fft, *framing), length)


@preparable
def istft(
    spectra: ArrayT | Numbers,
    *,
    n_fft: int | None = None,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    length: int | None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return _istft(spectra, length, n_fft, hop_length, win_length, window, center, out=out)
