"""What the kernels share that overlap-add by kernels/cuda/frames/overlap_add.cuh, and fold.cu's launch."""

from typing import NamedTuple

from ...arrays.kinds import DType
from ...engine.layout import View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...maths.precision import Precision
from ...targets.cuda.runtime import Compiled, Runtime, by_value
from ..plan import Framing

SPLIT_PADDING = 32  # An odd hop needs so many more Reals, as in kernels/cuda/frames/overlap_add.cuh.
_FOLD_THREADS = 128


class Fold(NamedTuple):
    """Adds the margins, which hold the gradient of a border, to the samples that the border repeats."""

    compiled: Compiled
    borders: tuple[int, int]

    def margins(self, builder: Builder, signals: int, dtype: DType) -> View:
        return builder.scratch((signals, sum(self.borders)), dtype)

    def __call__(self, builder: Builder, framing: bytes, lengths: int, margins: View, out: View) -> None:
        blocks_each = ceil_div(min(out.shape[-1], 2 * (max(self.borders) + 1)), _FOLD_THREADS)
        buffers = lengths, margins.buffer, out.buffer
        self.compiled.launch(builder, margins.shape[0] * blocks_each, buffers, by_value(framing), blocks_each)


def fold_kernel(runtime: Runtime, framing: Framing, precision: Precision) -> Fold | None:
    """Return None if there is no border, or one of zeros."""
    if not any(framing.borders) or framing.pad_mode == "constant":
        return None
    constants = {"REAL": precision.c_name, "RAGGED": framing.is_ragged}
    return Fold(runtime.compile("frames/fold", constants, _FOLD_THREADS), framing.borders)
