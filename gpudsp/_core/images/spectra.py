"""The DFT of whole images or volumes, as a step of another operation. A real one keeps half of each row."""

import numpy as np

from ..arrays.kinds import Array, Shape
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..fft.plan import Transform
from ..fft.transform import bind_new_transform, bind_transform, forward_plan
from ..maths.precision import precision_of
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table


def frequencies_of(size: Shape, is_half: bool = True) -> list[Table]:
    """Return each axis's cycles per pixel."""
    return [*map(np.fft.fftfreq, size[:-1]), (np.fft.rfftfreq if is_half else np.fft.fftfreq)(size[-1])]


def _bind_spectra(builder: Builder, x: View, axes: int) -> View:
    spectra = bind_new_transform(builder, x, forward_plan(x, x.shape[-1]))
    for axis in range(x.ndim - axes, x.ndim - 1):
        bind_transform(
            builder, spectra, spectra, Transform(Kind.COMPLEX, x.shape[axis], axis, precision_of(x.dtype))
        )
    return spectra


def spectra_of(runner: Runner, x: Array, axes: int) -> Array:
    return runner.new(_bind_spectra, x, axes)


def _bind_images(builder: Builder, spectra: View, size: Shape) -> View:
    precision, last = precision_of(spectra.dtype), spectra.ndim - 1
    for axis, n in enumerate(size[:-1], spectra.ndim - len(size)):
        bind_transform(builder, spectra, spectra, Transform(Kind.COMPLEX, n, axis, precision, inverse=True))
    return bind_new_transform(
        builder, spectra, Transform(Kind.HALF_TO_REAL, size[-1], last, precision, inverse=True)
    )


def unscaled_images(runner: Runner, spectra: Array, size: Shape) -> Array:
    """Return the real images, times their count of pixels. This spoils the spectra."""
    return runner.new(_bind_images, spectra, size)
