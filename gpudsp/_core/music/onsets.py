"""The strength of onsets: how much a spectrogram's decibels rise from frame to frame."""

import math
from dataclasses import dataclass

from ..arrays.kinds import Array, DType, Shape
from ..engine.batches import along_one_axis, cells_per_chunk, groups_of_items
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, halo_split
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..features.floors import bind_floored
from ..features.plan import Loudest
from ..frames.plan import NO_EXTRAS, Stft
from ..frames.stft import bind_stft, frame_count
from ..targets.structs import packed_number
from .neighbours import largest_nearby

DEPTH = 80.0  # No level counts as further than this under its signal's loudest.


@dataclass(frozen=True)
class Flux(Operation):
    """Takes levels (..., bands, frames) to (..., frames)."""

    lag: int
    max_size: int  # Each earlier level is the loudest of so many neighbouring bands.
    delay: int  # The result comes so many frames later.
    is_median: bool
    dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((*shape[:-2], shape[-1]), self.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time = len(shape) - 1
        return [
            *batch_splits(shape, range(time - 1)),
            halo_split(time, time - 1, shape[-1], self.lag + self.delay),
        ]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._compute, (x, out))

    def _compute(self, runner: Runner, levels: Array, out: Array) -> None:
        xp, count = runner.xp, max(0, out.shape[-1] - self.lag - self.delay)
        out[...] = 0
        at_once = cells_per_chunk(runner.backend, 8 * math.prod(levels.shape[-2:]) * out.itemsize)
        for group in groups_of_items(out.shape[:-1], at_once) if count else ():
            own = levels[group]
            rises = own[..., self.lag : self.lag + count] - largest_nearby(
                runner, own[..., :count], self.max_size, own.ndim - 2
            )
            xp.maximum(rises, 0, out=rises)
            out[group][..., -count:] = xp.median(rises, axis=-2) if self.is_median else rises.mean(axis=-2)


@dataclass(frozen=True)
class Onsets(Operation):
    """Takes signals (..., samples) to the flux of their mel decibels."""

    decibels: Stft
    flux: Flux

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.decibels.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec((*shape[:-1], frame_count(self.decibels.framing, shape)), self.flux.dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, range(len(shape) - 1))

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        plan, flux, bands = self.decibels, self.flux, self.decibels.values_per_frame
        levels = builder.scratch((*out.shape[:-1], bands, out.shape[-1]), out.dtype)
        find_peaks = builder.backend.kernel(Loudest(plan.precision))
        if find_peaks is None or flux.is_median:
            bind_floored(builder, x, NO_EXTRAS, levels.swapped(), plan, DEPTH)
            flux.bind(builder, levels, out)
            return
        bind_stft(builder, x, levels.swapped(), plan.in_c_order())
        peaks = find_peaks(builder, levels)
        views = (
            along_one_axis(builder, levels, 2).without_axis(1),
            peaks.cropped(1, 1),
            along_one_axis(builder, out),
        )
        sizes = bands, peaks.shape[1], flux.lag, flux.delay
        bind_per_element(
            builder,
            "music/flux",
            views,
            *sizes,
            packed_number(DEPTH),
            WIDTH=min(flux.max_size, 2 * bands),
            IS_LONG=True,
        )
