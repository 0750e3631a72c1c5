"""One stage of a textbook radix-2 FFT."""

from ..arrays.kinds import Array
from ..backends.base import Backend
from ..plans.radix2 import Radix2Stage, span_twiddles


def radix2_stage(backend: Backend, source: Array, stage: Radix2Stage, target: Array) -> None:
    """From contiguous complex rows to others."""
    if source.size == 0:
        return
    if kernel := backend.radix2_kernel(stage):
        kernel(source, target)
        return
    groups = (-1, source.shape[-1] // (2 * stage.span))
    twiddles = backend.table(span_twiddles, source.dtype, stage.span, stage.inverse)
    if stage.algorithm == "stockham":
        top, bottom = backend.xp.moveaxis(source.reshape(-1, 2, groups[1], stage.span), 1, 0)
    else:
        top, bottom = backend.xp.moveaxis(source.reshape(*groups, 2, stage.span), 2, 0)
    if stage.algorithm != "dif":
        bottom = bottom * twiddles
    legs = target.reshape(*groups, 2, stage.span)
    legs[:, :, 0] = top + bottom
    legs[:, :, 1] = (top - bottom) * twiddles if stage.algorithm == "dif" else top - bottom
    if stage.inverse:
        target *= 0.5
