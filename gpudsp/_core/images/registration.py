"""Finds the shift between images, from the phase of their cross spectrum.

Edges are often a crop's sharpest feature, and they stay put, so both images are tapered. The frequencies
that stand out from the noise all count alike, and the others hardly at all. The correlation's peak gives
the whole pixels. The tapers then move onto the part of the scene that both images show, and `climb` finds
the fraction. The host first looks for the peak in binned images, and in the whole ones only if that fails.
"""

import math
import operator
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, DType, Shape
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.program import Runner
from .binning import bin_sizes_for, binned
from .peak import Peak, climb
from .spectra import spectra_of, unscaled_images
from .tapers import Images, tapered
from .whitening import Floor, whitened_cross


class _Stage(NamedTuple):
    slope: float  # A taper rises over this share of its length.
    floor: Floor


# The flat top keeps the small overlap of a large shift. Hann's window leaks less, so fainter bins can count.
_COARSE, _FINE = _Stage(0.25, Floor(20, 0.1)), _Stage(0.5, Floor(50, 1e-3))
# Tapers that miss the shift pull the result towards their own. They move again if the miss, or that pull, is
# more than so many pixels.
_MOST_MISS, _MOST_PULL = 0.8, 1e-3
_TAPER_CURVATURE = 6  # It is that of the pull's peak, times the square of the image's length.
_SURE_SCORE = 0.6  # With so much of the spectrum in agreement, no other peak can be higher.
_STEPS_IN_A_PIXEL = 1000  # Results are rounded, so that a whole shift comes out whole.


def _tapered_spectra(runner: Runner, images: Images, shifts: Array, sign: int, stage: _Stage) -> Array:
    return spectra_of(runner, tapered(runner, images, shifts, sign, stage.slope), shifts.shape[1])


def _centred(runner: Runner, shifts: Array, size: Shape) -> Array:
    """Return the equivalent shifts that are within half the image."""
    lengths, halves = (runner.constant(np.divide(size, parts), np.dtype(float)) for parts in (1, 2))
    return (shifts + halves) % lengths - halves


class _Side(NamedTuple):
    """The first or the second images of some pairs. One image may stand for them all."""

    images: Images
    coarse_spectra: Array


def _side(runner: Runner, pixels: Array, bin_sizes: Shape) -> _Side:
    """The binned images' mean and range serve for the whole ones too."""
    small = Images.of(binned(runner, pixels, bin_sizes))
    in_place = runner.constant(np.zeros((len(pixels), len(bin_sizes))), np.dtype(float))
    return _Side(small._replace(pixels=pixels), _tapered_spectra(runner, small, in_place, 1, _COARSE))


def _channels(runner: Runner, x: Array, axes: int, dtype: DType, has_parts: bool) -> Array:
    """`x` is (..., channels, *size). With `has_parts`, its real and imaginary parts become channels."""
    pixels = runner.xp.concatenate([x.real, x.imag], axis=-1 - axes) if has_parts else x.real
    return pixels.astype(dtype, order="C", copy=False).reshape(-1, *pixels.shape[-1 - axes :])


def _guesses(runner: Runner, a: _Side, b: _Side, bin_sizes: Shape) -> Array:
    size = tuple(map(operator.floordiv, a.images.pixels.shape[2:], bin_sizes))
    cross, is_binned = (
        whitened_cross(runner, a.coarse_spectra, b.coarse_spectra, size, _COARSE.floor),
        max(bin_sizes) > 1,
    )
    correlations = unscaled_images(runner, cross.spectra.copy() if is_binned else cross.spectra, size)
    peaks = runner.xp.argmax(correlations.reshape(len(correlations), -1), axis=1)
    strides = runner.constant([math.prod(size[axis + 1 :]) for axis in range(len(size))], peaks.dtype)
    guesses = _centred(runner, peaks[:, None] // strides, size)
    return climb(runner, cross, size, guesses, steps=1).shifts * bin_sizes if is_binned else guesses


def _refined(runner: Runner, a: Images, b: Images, guesses: Array) -> Peak:
    size = a.pixels.shape[2:]
    first, second = (
        _tapered_spectra(runner, images, guesses, sign, _FINE) for images, sign in ((a, -1), (b, 1))
    )
    return climb(runner, whitened_cross(runner, first, second, size, _FINE.floor), size, guesses, steps=2)


def _match(runner: Runner, a: _Side, b: _Side, bin_sizes: Shape) -> Peak:
    size = a.images.pixels.shape[2:]
    guesses = _guesses(runner, a, b, bin_sizes)
    peak = _refined(runner, a.images, b.images, guesses)
    if runner.xp is not np:  # Asking whether the tapers need to move would take a wait.
        return _refined(runner, a.images, b.images, peak.shifts)
    misses = abs(peak.shifts - guesses)
    pulls = misses * _TAPER_CURVATURE / (peak.curvatures * np.square(size))
    again = np.flatnonzero(((misses > _MOST_MISS) | (pulls > _MOST_PULL)).any(axis=1))
    if len(again):
        first, second = (Images(*(each[again % len(each)] for each in side.images)) for side in (a, b))
        _amend(peak, again, _refined(runner, first, second, peak.shifts[again]))
    doubtful = np.flatnonzero(~(peak.scores > _SURE_SCORE))
    if len(doubtful) and max(bin_sizes) > 1:
        whole = (1,) * len(size)
        sides = (
            _side(runner, side.images.pixels[doubtful % len(side.images.pixels)], whole) for side in (a, b)
        )
        _amend(peak, doubtful, _match(runner, next(sides), next(sides), whole))
    return peak


def _amend(peak: Peak, pairs: Array, better: Peak) -> None:
    for values, new in zip(peak, better, strict=True):
        values[pairs] = new


class Registration(NamedTuple):
    orders: tuple[Shape, Shape]  # Each lists an image's axes: the batch, any channels, and then its own.
    axes: int
    has_channels: bool
    dtype: DType  # The work and the results have this real dtype.
    returns_score: bool


def register(runner: Runner, a: Array, b: Array, options: Registration) -> Array | tuple[Array, Array]:
    xp, axes = runner.xp, options.axes
    both = [image.transpose(order) for image, order in zip((a, b), options.orders, strict=True)]
    if not options.has_channels:
        both = [image[..., None, *[slice(None)] * axes] for image in both]
    shape = np.broadcast_shapes(*(image.shape for image in both))
    batch, item = shape[: -1 - axes], shape[-1 - axes :]
    # A GPU could not go back to the whole images without a wait.
    bin_sizes = bin_sizes_for(item[1:]) if xp is np else (1,) * axes

    def side_of(x: Array) -> _Side:
        return _side(
            runner, _channels(runner, x, axes, options.dtype, a.dtype.kind == b.dtype.kind == "c"), bin_sizes
        )

    shifts, scores = xp.zeros((*batch, axes)), xp.zeros(batch)
    at_once = cells_per_chunk(runner.backend, math.prod(item) * options.dtype.itemsize or 1)
    with np.errstate(all="ignore"):
        # A reference for the whole batch is prepared only once.
        shared = [
            side_of(x) if x.size == math.prod(item) > 0 and x.shape[-1 - axes :] == item else None
            for x in both
        ]
        for group in groups_of_items(batch, at_once) if math.prod(shape) else ():
            first, second = (
                side or side_of(xp.broadcast_to(x, shape)[group])
                for side, x in zip(shared, both, strict=True)
            )
            peak, pairs = _match(runner, first, second, bin_sizes), scores[group].shape
            shifts[group], scores[group] = peak.shifts.reshape(*pairs, axes), peak.scores.reshape(pairs)
        steps = xp.rint(_centred(runner, shifts, item[1:]) * _STEPS_IN_A_PIXEL)
    shifts = (steps / _STEPS_IN_A_PIXEL + 0.0).astype(options.dtype)  # The sum turns -0 into 0.
    return (shifts, scores.astype(options.dtype)) if options.returns_score else shifts
