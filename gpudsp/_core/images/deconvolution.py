"""Richardson and Lucy's deconvolution. A round is two convolutions, which also divide and multiply."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays.frozen import FrozenArray, frozen
from ..arrays.kinds import Array, DType, Shape
from ..engine.batches import cells_per_chunk, groups_of_items
from ..engine.layout import ArraySpec, View, batch_of
from ..engine.operation import Operation, SplitAxis, batch_splits, halo_split
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..filters.convolve_2d import is_summed_directly
from ..filters.convolve_3d import bind_convolution
from ..filters.plan import Blend, Extent, Extents, PlaneFilter, TileFilter
from ..maths.precision import precision_of


@dataclass(frozen=True)
class RichardsonLucy(Operation):
    psf: FrozenArray
    rounds: int
    pad_mode: str
    order: Shape  # This lists the image's axes, with those of the PSF last.
    sample_dtype: DType
    result_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    @property
    def work_per_byte(self) -> float:
        return 20 * self.rounds

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        return ArraySpec(shape, self.result_dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        axes = len(self.psf.shape)
        splits = batch_splits(shape, self.order[:-axes])
        if self.pad_mode == "wrap":
            return splits
        sides = zip(self.order[-axes:], self.psf.shape, strict=True)
        return splits + [halo_split(axis, axis, shape[axis], self.rounds * taps) for axis, taps in sides]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        mirrored = frozen(np.flip(self.psf.values()))
        builder.compute(self._restore, (x.transposed(self.order), out.transposed(self.order)), mirrored)

    def _restore(self, runner: Runner, x: Array, out: Array, mirrored: FrozenArray) -> None:
        back = tuple(Extent(taps, (taps - 1) // 2, self.pad_mode) for taps in self.psf.shape)
        # An even PSF has its origin where `convolve` puts it. With zeros, it is where scikit-image does.
        blur = (
            back
            if self.pad_mode == "constant"
            else tuple(each._replace(first=each.taps // 2) for each in back)
        )
        batch, size = x.shape[: -len(back)], x.shape[-len(back) :]
        for group in groups_of_items(batch, cells_per_chunk(runner.backend, math.prod(size) * out.itemsize)):
            target = out[group]
            counts, estimate, ratio = (runner.empty(target.shape, out.dtype) for _ in range(3))
            runner.xp.maximum(x[group], 0, out=counts)
            estimate[...] = 1
            for _ in range(self.rounds):
                runner.run(_bind_blended, (estimate, counts, ratio), self.psf, blur, Blend.QUOTIENT)
                runner.run(_bind_blended, (ratio, estimate, estimate), mirrored, back, Blend.PRODUCT)
            target[...] = estimate


def _bind_blended(
    builder: Builder, x: View, operands: View, out: View, taps: FrozenArray, extents: Extents, blend: Blend
) -> None:
    """Convolve, and blend the result with the operands. All three arrays are contiguous."""
    backend, precision = builder.backend, precision_of(out.dtype)
    # On the host a direct sum can save more than the second pass costs.
    if len(extents) == 2 and not (backend.xp is np and is_summed_directly(backend, taps, precision)):
        plan = TileFilter(
            PlaneFilter(extents, precision, x.dtype, blend=blend), (out.shape[-2], out.shape[-1])
        )
        if kernel := backend.kernel(plan):
            kernel.bind(builder, batch_of(x, x, out, (2, 2, 2)), x, taps, operands, out)
            return
    sums = builder.scratch(out.shape, out.dtype)
    bind_convolution(builder, x, taps, sums, extents)
    if not bind_per_element(builder, "images/blend", (operands, sums, out), BLEND=int(blend)):
        builder.add(_blend, (operands, sums, out), blend)


def _blend(operands: Array, sums: Array, out: Array, blend: Blend) -> None:
    with np.errstate(all="ignore"):
        (np.divide if blend == Blend.QUOTIENT else np.multiply)(operands, sums, out=out)
    if not sums.min() > 0:
        out[sums <= 0] = 0
