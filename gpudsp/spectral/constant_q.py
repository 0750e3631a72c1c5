"""The constant-Q and variable-Q transforms, and the inverse of the first."""

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.constant_q.inverse import inverse_of
from .._core.engine.prepared import preparable
from .._core.engine.route import Entry, Options, Request, any_shape, entry
from .._core.engine.time_axis import LAST, TimeEntries
from .._core.frames.windows import Window
from .._core.maths.precision import precision_of
from .constant_q_options import (
    DesignOptions,
    checked_design,
    checked_transforms,
    tuned,
    with_tuning,
)


def _forward(x: Array, tuning: Option, pad_mode: Option, power: Option, *design: Option) -> Request:
    transforms = checked_transforms(x.dtype, DesignOptions(*design), pad_mode, power)
    return Request(with_tuning(transforms, transforms.estimator(), tuning), any_shape)


_CQT = TimeEntries(Entry(_forward, ("x",), "cqt"))
_VQT = TimeEntries(Entry(_forward, ("x",), "vqt"))


@entry("C", call_name="icqt")
def _icqt(
    values: Array, length: Option, tuning: Option, sr: Option, hop_length: Option, fmin: Option, *rest: Option
) -> Request:
    if values.ndim < 2 or 0 in values.shape[-2:]:
        raise ValueError(
            f"C must have the shape (..., bins, frames), with at least one of each, got {values.shape}"
        )
    if values.dtype.kind != "c":
        raise TypeError(f"C must be complex, as cqt gives it without power, got dtype {values.dtype}")
    n_bins = values.shape[-2]
    design = tuned(
        checked_design(DesignOptions(sr, hop_length, fmin, n_bins, *rest)), arguments.real("tuning", tuning)
    )
    length = None if length is None else arguments.count("length", length, 1)
    return Request(
        inverse_of(design, precision_of(values.dtype), length),
        lambda shape: shape[-2] == n_bins and shape[-1] > 0,
    )


@preparable
def cqt(
    x: ArrayT | Numbers,
    *,
    sr: float,
    hop_length: int = 512,
    fmin: float | None = None,
    n_bins: int = 84,
    bins_per_octave: int = 12,
    tuning: float | None = 0.0,
    filter_scale: float = 1,
    norm: float | None = 1,
    sparsity: float = 0.01,
    window: Window = "hann",
    scale: bool = True,
    pad_mode: str = "constant",
    power: float | None = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The constant-Q transform, whose bins are evenly spaced in pitch, as `librosa.cqt`.

    It agrees with librosa's within a thousandth of the peak. A signal may be shorter than its filters, which
    then meet its padding.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second.
    hop_length : int
        Samples between frames. Any will do, but each factor of two lets one more octave go to half the rate.
    fmin : float, optional
        The lowest bin, in hertz. The default is C1, 32.7 Hz.
    n_bins, bins_per_octave : int
        Bin k lies at ``fmin * 2 ** (k / bins_per_octave)``. The highest one's filter must end under half the
        rate.
    tuning : float or None
        Move the bins by this share of one. None estimates it for each signal, which makes a GPU's host wait.
    filter_scale : float
        Longer filters tell pitches apart better, and times worse.
    norm : float or None
        Each filter is divided by its norm of this order.
    sparsity : float
        This share of each filter's spectrum is dropped.
    window : str, tuple or callable
        The filters' envelope.
    scale : bool
        Divide each bin by the root of its filter's length, so that white noise is level.
    pad_mode, axis, out
        As for `gpudsp.stft`.
    power : float, optional
        Return the magnitudes raised to this, and never store the complex values.

    Returns
    -------
    array, shape (..., n_bins, frames)
        Complex, or real with a `power`. Frame t is centred on sample ``t * hop_length``.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> concert_a = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
    >>> magnitudes = gpudsp.cqt(concert_a, sr=22050, power=1)
    >>> magnitudes.shape, int(magnitudes[:, 20].argmax())
    ((84, 44), 45)
    """
    bins: Options = sr, hop_length, fmin, n_bins, bins_per_octave, "equal"
    filters: Options = 0, filter_scale, norm, sparsity, window, scale
    result: ArrayT = _CQT(x, (tuning, pad_mode, power, *bins, *filters), axis, out)
    return result


@preparable
def vqt(
    x: ArrayT | Numbers,
    *,
    sr: float,
    hop_length: int = 512,
    fmin: float | None = None,
    n_bins: int = 84,
    intervals: str | ArrayLike = "equal",
    gamma: float | None = None,
    bins_per_octave: int = 12,
    tuning: float | None = 0.0,
    filter_scale: float = 1,
    norm: float | None = 1,
    sparsity: float = 0.01,
    window: Window = "hann",
    scale: bool = True,
    pad_mode: str = "constant",
    power: float | None = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The variable-Q transform, whose low bins have shorter filters than `cqt`'s, as `librosa.vqt`.

    Parameters
    ----------
    x, sr, hop_length, fmin, n_bins, bins_per_octave, tuning, filter_scale, norm, sparsity, window, scale
        As for `cqt`.
    intervals : {"equal", "pythagorean", "ji3", "ji5", "ji7"} or array_like
        The scale within an octave. Ratios such as ``[1, 1.25, 1.5]`` take the place of `bins_per_octave`.
    gamma : float, optional
        Each band is so many hertz wider. Zero gives `cqt`, and by default the widths follow the ear's.
    pad_mode, power, axis, out
        As for `cqt`.

    Returns
    -------
    array, shape (..., n_bins, frames)
        As from `cqt`.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> fifth = np.sin(2 * np.pi * 330 * np.arange(8000) / 8000)
    >>> magnitudes = gpudsp.vqt(fifth, sr=8000, fmin=220, n_bins=6, intervals=[1, 1.25, 1.5], power=1)
    >>> int(magnitudes[:, 8].argmax())
    2
    """
    bins: Options = sr, hop_length, fmin, n_bins, bins_per_octave, intervals
    filters: Options = gamma, filter_scale, norm, sparsity, window, scale
    result: ArrayT = _VQT(x, (tuning, pad_mode, power, *bins, *filters), axis, out)
    return result


@preparable
def icqt(
    C: ArrayT | Numbers,
    *,
    sr: float,
    hop_length: int = 512,
    fmin: float | None = None,
    bins_per_octave: int = 12,
    tuning: float = 0.0,
    filter_scale: float = 1,
    norm: float | None = 1,
    sparsity: float = 0.01,
    window: Window = "hann",
    scale: bool = True,
    length: int | None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """Signals from their constant-Q transform, as `librosa.icqt`.

    The result is only near the signal, and holds just the band of the bins. It is best with a hop of under a
    third of the shortest filter, which has about ``1.44 * bins_per_octave * sr / frequency`` samples.

    Parameters
    ----------
    C : array_like, shape (..., bins, frames)
        Complex values, as from `cqt`.
    sr, hop_length, fmin, bins_per_octave, tuning, filter_scale, norm, sparsity, window, scale, out
        As they were for `cqt`.
    length : int, optional
        The result is cut to so many samples, or padded with zeros. It has ``hop_length * (frames - 1)``
        otherwise.

    Returns
    -------
    real array, shape (..., samples)

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> tone, grid = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050), {"sr": 22050, "hop_length": 64}
    >>> restored = gpudsp.icqt(gpudsp.cqt(tone, **grid), length=len(tone), **grid)
    >>> bool(np.corrcoef(tone, restored)[0, 1] > 0.99)
    True
    """
    design = sr, hop_length, fmin, bins_per_octave, "equal", 0, filter_scale, norm, sparsity, window, scale
    return _icqt(C, length, tuning, *design, out=out)
