"""A phase vocoder, from spectra to others that lie `rate` frames apart.

kernels/common/effects/vocoder.h explains the method, which the array operations here follow too.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.program import Builder, Runner
from ..maths.precision import Precision, precision_of
from ..targets.structs import DOUBLE, INT64, Struct

PHASE_DTYPE = np.dtype(np.complex128)
VOCODING = Struct(
    "Vocoding",
    groups=INT64,
    channels=INT64,
    bins=INT64,
    origin=INT64,
    frames=INT64,
    first=INT64,
    outputs=INT64,
    carried=INT64,
    rate=DOUBLE,
)


class Stretch(NamedTuple):
    """Says where a call's spectra and results lie among the whole signal's."""

    rate: float
    origin: int  # This numbers the first spectrum.
    first: int  # This numbers the first result.
    carried: int  # The next call begins with this result, and so needs its phases.

    def fields(self, spectra: View, results: View) -> dict[str, Any]:
        """Return those of `VOCODING`."""
        groups, channels, frames, bins = spectra.shape
        sizes = {"groups": groups, "channels": channels, "frames": frames, "bins": bins}
        return sizes | {"outputs": results.shape[-2]} | self._asdict()


class VocoderKernel(Protocol):
    def __call__(
        self, builder: Builder, spectra: View, phases: View, carried: View, results: View, stretch: Stretch, /
    ) -> None:
        """Add the launch. The arrays are as `bind_vocoder` takes them."""


class Vocoder(NamedTuple):
    bins: int
    precision: Precision

    @property
    def kernel_type(self) -> type[VocoderKernel]:
        return VocoderKernel


def bind_vocoder(
    builder: Builder, spectra: View, phases: View, carried: View, results: View, stretch: Stretch
) -> None:
    """The `spectra` and `results` are (groups, channels, frames, bins), and the others (groups, 1, 1, bins).

    All are contiguous. The `phases` are what the call before has `carried`, and the first does not read them.
    """
    if kernel := builder.backend.kernel(Vocoder(spectra.shape[-1], precision_of(spectra.dtype))):
        kernel(builder, spectra, phases, carried, results, stretch)
    else:
        builder.compute(_by_array_operations, (spectra, phases, carried, results), stretch)


def _unit(values: Array) -> Array:
    """Return unit numbers of the same phase. That of silence is one."""
    size = abs(values)
    is_silent = size < np.finfo(size.dtype).tiny ** 0.5
    return (values + is_silent) * (1 / (size + is_silent))


def _by_array_operations(
    runner: Runner, spectra: Array, phases: Array, carried: Array, results: Array, stretch: Stretch
) -> None:
    xp: Any = runner.xp
    last, outputs, is_linked = spectra.shape[-2] - 1, results.shape[-2], spectra.shape[1] > 1
    positions = xp.arange(stretch.first, stretch.first + outputs + 1) * stretch.rate
    frames = xp.minimum(positions.astype(np.intp) - stretch.origin, last)
    before, sizes, units = frames[:-1], abs(spectra), _unit(spectra)
    after = xp.minimum(before + 1, last)
    mix = (positions - positions.astype(np.intp))[:-1, None].astype(sizes.dtype)
    slopes = sizes[..., after, :] - sizes[..., xp.maximum(after - 1, 0), :]

    turns = xp.empty((len(spectra), 1, outputs + 1, spectra.shape[-1]), PHASE_DTYPE)
    turns[..., :1, :] = phases if stretch.first else 1 if is_linked else units[..., :1, :]
    if is_linked:
        earlier = spectra[..., before, :].astype(PHASE_DTYPE).conj()
        in_a_hop, between = (
            _unit((spectra[..., later, :] * earlier).sum(axis=1, keepdims=True))
            for later in (after, frames[1:])
        )
        turns[..., 1:, :] = in_a_hop * between.conj()
    else:
        turns[..., 1:, :] = units[..., after, :].astype(PHASE_DTYPE) * units[..., before, :].conj()
    turns = _unit(xp.cumprod(turns, axis=-2))
    carried[...] = turns[..., stretch.carried - stretch.first, None, :]
    results[...] = turns[..., :-1, :].astype(results.dtype) * (sizes[..., before, :] + mix * slopes)
    if is_linked:
        results *= units[..., before, :]
