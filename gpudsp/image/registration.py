"""Finds how far an image has moved."""

from operator import mul
from typing import NamedTuple

import numpy as np

from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.arrays.shapes import batch_shape
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.composite import Composite
from .._core.engine.program import Runner
from .._core.engine.route import Request, entry
from .._core.fft.transform import fft, ifft, irfft, rfft, weigh_inner_bins
from .._core.maths.precision import SINGLE, precision_of
from .._core.maths.twiddles import Table
from ..fft import fftfreq
from .planes import planes_of

_GRID = np.arange(-10, 11)
_GRID_STEPS = (0.1, 0.01, 0.001)  # These are in pixels.
_ROUNDINGS = 4  # A bin is noise if it is under so many roundings of the spectrum's peak.
_FAINT = 1e-3  # Bins under this share of the mean are not whitened in full.
_TAPERED_ROUNDS = 3
_TRUSTED = 0.3  # From this coherence on, a match is a better first guess than no shift.
_SETTLED = 0.15  # Windows that miss each other by fewer pixels need not move again.
_MARGIN = 1e-3  # This is a margin of coherence.


def _peak(runner: Runner, surface: Array) -> list[Array]:
    *batch, rows, columns = surface.shape
    index = runner.xp.argmax(surface.real.reshape(*batch, rows * columns), axis=-1)
    return [index // columns, index % columns]


class _Match(NamedTuple):
    shift: Array  # Its shape is (..., 2).
    coherence: Array  # It is 1 if every frequency agrees on it.


def _spectrum(runner: Runner, planes: Array, is_half: bool) -> Array:
    """Relative to its peak. The mean, and bins that are only rounding, show no shift and are zero."""
    xp, limits = runner.xp, np.finfo(planes.dtype)
    spectrum = fft(runner, (rfft if is_half else fft)(runner, planes), axis=-2)
    magnitude = abs(spectrum)
    peak = xp.maximum(magnitude.max(axis=(-3, -2, -1), keepdims=True), limits.tiny)
    spectrum *= (magnitude > _ROUNDINGS * limits.eps * peak) * (1 / peak)
    spectrum[..., 0, 0] = 0
    return spectrum


def _match(runner: Runner, a: Array, b: Array) -> _Match:
    """Match images (..., channels, rows, columns) that are taken as periodic."""
    xp, limits, size = runner.xp, np.finfo(a.dtype), a.shape[-2:]
    is_half = a.dtype.kind == b.dtype.kind == "f"
    cross = _spectrum(runner, a, is_half).conj() * _spectrum(runner, b, is_half)
    cross = cross.sum(axis=-3) if cross.shape[-3] > 1 else cross[..., 0, :, :]
    fy, fx = (
        runner.table(fftfreq, np.dtype(float), n)[:kept]
        for n, kept in zip(size, cross.shape[-2:], strict=True)
    )
    magnitude = abs(cross)
    gains = magnitude + (_FAINT * magnitude.mean(axis=(-2, -1), keepdims=True) + limits.tiny)
    gains = runner.table(_roll_off, limits.dtype, *size, len(fx)) / gains
    cross *= gains
    columns = ifft(runner, cross, axis=-2)
    whole = _peak(runner, irfft(runner, columns, size[1]) if is_half else ifft(runner, columns))
    shifts = [(index + n // 2) % n - n // 2 for index, n in zip(whole, size, strict=True)]
    weights = magnitude * gains
    if is_half:
        weigh_inner_bins(cross, -1, size[1], 2)
        weigh_inner_bins(weights, -1, size[1], 2)
    # The correlation between pixels is the inverse DFT evaluated there: on finer and finer grids.
    for step in _GRID_STEPS:
        offsets = runner.constant(_GRID * step, np.dtype(float))
        down, across = (
            xp.exp(2j * np.pi * shift[..., None, None] * f).astype(cross.dtype)
            * runner.table(_grid_changes, cross.dtype, step, n)[:, : len(f)]
            for shift, f, n in zip(shifts, (fy, fx), size, strict=True)
        )
        terms = (down @ cross @ across.swapaxes(-1, -2)).real
        centre = terms[..., 0, 0]
        rise = terms[..., 1:, 1:] + terms[..., 1:, :1] + terms[..., :1, 1:]
        shifts = [shift + offsets[index] for shift, index in zip(shifts, _peak(runner, rise), strict=True)]
    varies = [part.sum(axis=(-2, -1)) > 0 for part in (weights[..., 1:, :], weights[..., 1:])]
    coherence = (centre + rise.max(axis=(-2, -1))) / (weights.sum(axis=(-2, -1)) + limits.tiny)
    return _Match(xp.stack(list(map(mul, shifts, varies)), axis=-1), coherence)


def _roll_off(rows: int, columns: int, kept: int) -> Table:
    """The highest frequencies hold mostly noise and aliasing, which whitening would make as loud as any."""
    return np.outer(np.cos(np.pi * fftfreq(rows)) ** 2, np.cos(np.pi * fftfreq(columns)[:kept]) ** 2)


def _grid_changes(step: float, n: int) -> Table:
    """Return a row of ones, then each offset's turns less one, whose sums rounding does not blur."""
    return np.vstack([np.ones(n), np.expm1(2j * np.pi * step * np.outer(_GRID, fftfreq(n)))])


def _tapered(runner: Runner, planes: Array, shift: Array) -> Array:
    """Return the planes without their mean, under a Hann window over what is left after a `shift`."""
    xp, tapers = runner.xp, []
    for axis, size in enumerate(planes.shape[-2:]):
        moved = xp.minimum(xp.maximum(shift[..., axis, None], -size / 2), size / 2)
        place = (xp.arange(size) + 0.5 - xp.maximum(moved, 0)) / (size - abs(moved))
        hann = xp.sin(np.pi * place) ** 2 * ((place > 0) & (place < 1))
        tapers.append(hann.astype(np.finfo(planes.dtype).dtype))
    down, across = (taper[..., None, None, :] / taper.sum(axis=-1)[..., None, None, None] for taper in tapers)
    tapered = planes - down @ planes @ across.swapaxes(-1, -2)
    tapered *= tapers[0][..., None, :, None]
    tapered *= tapers[1][..., None, None, :]
    return tapered


def _all_on_the_host(runner: Runner, conditions: Array) -> bool:
    """Return whether all hold, for shortcuts that change no result. On a GPU, asking would take a wait."""
    return runner.xp is np and bool(conditions.all())


def _tapered_match(runner: Runner, a: Array, b: Array, guess: _Match) -> _Match:
    """Match in rounds that move the windows nearer to one part of the scene. A settled pair keeps its own."""
    xp = runner.xp
    windows = xp.where(guess.coherence[..., None] > _TRUSTED, guess.shift, 0)
    for _ in range(_TAPERED_ROUNDS):
        match = _match(runner, _tapered(runner, a, -windows), _tapered(runner, b, windows))
        has_settled = abs(match.shift - windows).max(axis=-1, keepdims=True) < _SETTLED
        if _all_on_the_host(runner, has_settled):
            break
        windows = xp.where(has_settled, windows, match.shift)
    return match


def _shift_between(
    runner: Runner, a: Array, b: Array, orders: tuple[Shape, Shape], has_channels: bool
) -> Array:
    """In crops the edges are the sharpest feature, and they stay put. So they are also tapered away."""
    xp = runner.xp
    a, b = (image.transpose(order) for image, order in zip((a, b), orders, strict=True))
    if not has_channels:
        a, b = a[..., None, :, :], b[..., None, :, :]
    with np.errstate(invalid="ignore"):
        periodic = _match(runner, a, b)
        # Nothing can beat a perfect match.
        is_perfect = _all_on_the_host(runner, periodic.coherence > 1 - _MARGIN)
        shift, coherence = periodic if is_perfect else _tapered_match(runner, a, b, periodic)
        is_better = (coherence > periodic.coherence + _MARGIN) & (periodic.coherence > 0)
        shift = xp.where(is_better[..., None], shift, periodic.shift)
        return xp.where(xp.isnan(periodic.coherence)[..., None], np.nan, shift + 0.0).astype(
            np.finfo(a.dtype).dtype
        )


@entry("a", "b")
def _phase_correlate(a: Array, b: Array, channel_axis: Option) -> Request:
    first, second = planes_of(a.shape, channel_axis, "a"), planes_of(b.shape, channel_axis, "b")
    if first.size != second.size:
        raise ValueError(f"a and b must have the same rows and columns, got {first.size} and {second.size}")
    batch_shape(
        tuple(a.shape[axis] for axis in first.order), tuple(b.shape[axis] for axis in second.order), axes=2
    )
    precision = precision_of(a.dtype, SINGLE)
    options = ((first.order, second.order), channel_axis is not None)
    return Request(Composite(_shift_between, options, (precision.like(a.dtype), precision.like(b.dtype))))


def phase_correlate(a: ArrayT | Numbers, b: ArrayLike, *, channel_axis: int | None = None) -> ArrayT:
    """How far `b` is shifted from `a`, to a fraction of a pixel.

    Parameters
    ----------
    a, b : array_like, shape (..., rows, columns)
        Of one size; their other axes broadcast. They may be periodic, or crops of one scene.
    channel_axis : int, optional
        An axis of colours, which share one shift.

    Returns
    -------
    real array, shape (..., 2)
        Pixels down and to the right, such that ``b = roll(a, shift)``, each within half the image.
        It is 0 along an axis on which nothing varies, and NaN if a pixel is.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import image
    >>> a = np.random.default_rng(0).random((32, 32))
    >>> image.phase_correlate(a, np.roll(a, (3, -5), axis=(0, 1)))
    array([ 3., -5.])
    """
    return _phase_correlate(a, b, channel_axis)
