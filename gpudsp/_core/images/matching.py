"""Normalised cross-correlation with a template.

The image loses its mean first, so that an offset costs no precision. The correlation is one convolution, and
each patch's norm comes from sums in double precision.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import along, resized
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.layout import ArraySpec, View
from ..engine.operation import Chunk, Operation, SplitAxis, batch_splits
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..filters.convolve_3d import bind_convolution
from ..filters.plan import Extent
from ..maths.precision import DOUBLE, Precision, precision_of

# A patch is flat if its variation is lost in the rounding of its own sum of squares, or if its norm is lost
# in that of the correlation, which is so many roundings of the image's peak.
_SUMS_ROUNDING, _PEAK_ROUNDINGS = 2.0**-44, 2


class NormalizationKernel(Protocol):
    def __call__(self, builder: Builder, images: View, peaks: View, scores: View, /) -> None:
        """Add the launch that turns correlations into scores, in place. All the arrays are contiguous."""


class Normalization(NamedTuple):
    patch: Shape
    precision: Precision

    @property
    def kernel_type(self) -> type[NormalizationKernel]:
        return NormalizationKernel


@dataclass(frozen=True)
class TemplateMatch(Operation):
    taps: FrozenArray  # This is the template reversed, with mean 0, and with norm 1 unless it is flat.
    order: Shape  # This lists the image's axes, with those of the template last.
    sample_dtype: DType
    result_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    @property
    def _sides(self) -> dict[int, int]:
        """The template's length along each of the image's own axes."""
        return dict(zip(self.order[-len(self.taps.shape) :], self.taps.shape, strict=True))

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        places = tuple(length - self._sides.get(axis, 1) + 1 for axis, length in enumerate(shape))
        return ArraySpec(places, self.result_dtype, self.order)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        spatial = [_overlapping(axis, shape[axis], side) for axis, side in self._sides.items()]
        return batch_splits(shape, self.order[: -len(spatial)]) + spatial

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        builder.compute(self._match, (x.transposed(self.order), out.transposed(self.order)))

    def _match(self, runner: Runner, x: Array, out: Array) -> None:
        axes = tuple(range(-len(self.taps.shape), 0))
        batch, size = x.shape[: axes[0]], x.shape[axes[0] :]
        for group in groups_of_items(batch, cells_per_chunk(runner.backend, math.prod(size) * out.itemsize)):
            images = x[group].astype(out.dtype, copy=False)
            centred = runner.empty(images.shape, out.dtype)
            with np.errstate(invalid="ignore"):
                runner.xp.subtract(images, images.mean(axis=axes, keepdims=True), out=centred)
            runner.run(_bind_scores, (centred, centred.max(axis=axes, keepdims=True), out[group]), self.taps)


def _overlapping(axis: int, length: int, side: int) -> SplitAxis:
    def with_halo(start: int, stop: int) -> Chunk:
        return Chunk(slice(start, stop + side - 1), slice(None))

    return SplitAxis(axis, axis, length - side + 1, with_halo)


def _bind_scores(builder: Builder, images: View, peaks: View, scores: View, taps: FrozenArray) -> None:
    bind_convolution(builder, images, taps, scores, tuple(Extent(side, side - 1) for side in taps.shape))
    plan = Normalization(taps.shape, precision_of(scores.dtype))
    if kernel := builder.backend.kernel(plan):
        kernel(builder, images, peaks, scores)
    elif builder.backend.target == "cuda":
        _bind_patch_sums(builder, images, peaks, scores, plan)
    else:
        builder.add(_normalize, (images, peaks, scores), plan.patch)


def _bind_patch_sums(builder: Builder, images: View, peaks: View, scores: View, plan: Normalization) -> None:
    source, pixel = images, plan.precision.c_name
    for axis, side in enumerate(plan.patch, images.ndim - len(plan.patch)):
        is_last, shape = axis == images.ndim - 1, resized(source.shape, axis, scores.shape[axis])
        target = scores if is_last else builder.scratch(shape, DOUBLE.complex)
        bind_per_element(
            builder,
            "images/patch_sums",
            (source, peaks, target),
            side,
            source.strides[axis],
            math.prod(plan.patch),
            SUMMED=pixel if source is images else "Moments",
            PIXEL=pixel,
            IS_LAST=is_last,
            IS_LONG=True,
        )
        source = target


def _patch_sums(values: Array, patch: Shape) -> Array:
    """Sum each patch, from sums of 1, 2, 4... neighbours. Differences of running sums would round more."""
    for axis, side in enumerate(patch, values.ndim - len(patch)):
        runs, done = values, 0
        values = np.zeros(resized(runs.shape, axis, runs.shape[axis] - side + 1))
        for run in (1 << bit for bit in range(side.bit_length())):
            if side & run:
                values += runs[along(axis, slice(done, done + values.shape[axis]))]
                done += run
            if done < side:
                runs = runs[along(axis, slice(-run))] + runs[along(axis, slice(run, None))]
    return values


def _normalize(images: Array, peaks: Array, scores: Array, patch: Shape) -> None:
    with np.errstate(invalid="ignore", divide="ignore"):
        pixels = images.astype(float)
        squares = _patch_sums(pixels**2, patch)
        variation = squares - _patch_sums(pixels, patch) ** 2 / math.prod(patch)
        least_norm = _PEAK_ROUNDINGS * np.finfo(scores.dtype).eps * peaks.astype(float)
        is_flat = variation <= _SUMS_ROUNDING * squares + least_norm**2
        scores[...] = np.where(is_flat, 0, np.clip(scores / np.sqrt(variation), -1, 1))
