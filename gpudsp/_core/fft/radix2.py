"""One stage of a textbook radix-2 FFT."""

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.program import Builder, Runner
from .radix2_plan import Radix2Stage, span_twiddles


def bind_radix2_stage(builder: Builder, source: View, target: View, stage: Radix2Stage) -> None:
    """Bind one stage, from contiguous complex rows to others."""
    if kernel := builder.backend.kernel(stage):
        kernel(builder, source, target)
    else:
        builder.compute(_butterflies, (source, target), stage)


def _butterflies(runner: Runner, source: Array, target: Array, stage: Radix2Stage) -> None:
    groups = (-1, source.shape[-1] // (2 * stage.span))
    twiddles = runner.table(span_twiddles, source.dtype, stage.span, stage.inverse)
    if stage.algorithm == "stockham":
        top, bottom = runner.xp.moveaxis(source.reshape(-1, 2, groups[1], stage.span), 1, 0)
    else:
        top, bottom = runner.xp.moveaxis(source.reshape(*groups, 2, stage.span), 2, 0)
    if stage.algorithm != "dif":
        bottom = bottom * twiddles
    legs = target.reshape(*groups, 2, stage.span)
    legs[:, :, 0] = top + bottom
    legs[:, :, 1] = (top - bottom) * twiddles if stage.algorithm == "dif" else top - bottom
    if stage.inverse:
        target *= 0.5
