"""The inverse short-time Fourier transform."""

from typing import Any

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.length_requests import on_the_host, shape_of_given, with_lengths
from .._core.axes.lengths import check_lengths
from .._core.engine.prepared import preparable
from .._core.engine.route import Entry, Request, entry, variant, window_and_filters
from .._core.frames.windows import Window
from .._core.synthesis.istft import Synthesis
from .._core.synthesis.plan import natural_length
from .._core.synthesis.ragged import RaggedSynthesis
from .options import StftSettings, bins_of, settings


@entry("spectra", call_name="STFT.inverse")
def synthesise(spectra: Array, options: StftSettings, length: Option) -> Request:
    bins = bins_of(spectra.shape)
    plan = options.inverse_plan(bins, spectra.dtype)
    axis_length(spectra.shape, name="spectra")
    length = None if length is None else arguments.size("length", length, 0)
    return Request(
        Synthesis(plan, options.framing.pad, length), lambda shape: shape[-2] == bins and shape[-1] > 0
    )


def _width(shape: Shape, n_fft: Option) -> Option:
    return max(1, 2 * bins_of(shape) - 2) if n_fft is None else n_fft


@entry("spectra", call_name="istft", weights=window_and_filters)
def _istft(spectra: Array, length: Option, n_fft: Option, *framing: Option) -> Request:
    return synthesise.check(spectra, settings(_width(spectra.shape, n_fft), *framing), length)


def ragged_inverse(plain: Entry) -> Entry:
    """Return the same entry, with lengths after the spectra."""

    def check(spectra: Array, lengths: Array, *rest: Any) -> Request:
        request = plain.check(spectra, *rest)
        assert isinstance(request.operation, Synthesis)
        return with_lengths(request, RaggedSynthesis(request.operation), spectra, lengths, item_axes=2)

    return variant(plain, "with lengths", check, (plain.names[0], "lengths", *plain.names[1:]))


_ragged_istft, ragged_synthesis = ragged_inverse(_istft), ragged_inverse(synthesise)


def length_for(
    spectra: ArrayLike, lengths: ArrayLike, length: Option, n_fft: int, hop: int, pad: int
) -> Option:
    """Return the `length` that is given, or else one that holds every signal. It checks host lengths."""
    values, shape = on_the_host(lengths), shape_of_given(spectra)
    if values is None or not shape:
        return length
    natural = natural_length(shape[-1], n_fft, hop, pad)
    check_lengths(values, natural + hop - 1)
    return max(natural, int(values.max(initial=0))) if length is None else length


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
    lengths: ArrayLike = None,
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
    lengths : array_like of int, optional
        As given to `stft`. Each signal is then made from its own frames alone, and zeros follow it. For
        lengths on a GPU, give `length` too if the longest may not be a whole number of hops.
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
    options = n_fft, hop_length, win_length, window, center
    if lengths is None:
        return _istft(spectra, length, *options, out=out)
    if on_the_host(lengths) is not None:
        width = _width(shape_of_given(spectra), n_fft)
        framing = settings(width, hop_length, win_length, "hann", center).framing
        length = length_for(spectra, lengths, length, width, framing.hop, framing.pad)
    return _ragged_istft(spectra, lengths, length, *options, out=out)
