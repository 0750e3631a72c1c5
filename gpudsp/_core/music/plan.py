"""Describes the kernels that work on a spectrogram."""

import math
from typing import NamedTuple, Protocol

from ..axes.items import BATCH_AXIS, packed_items
from ..axes.line import LINE, packed_line
from ..engine.layout import Batch, View
from ..engine.program import Builder
from ..frames.levels import Logarithm
from ..maths.precision import Precision
from ..targets.structs import INT64, NUMBER, Struct, packed_number

ENERGY_NORMALIZATION = Struct(
    "EnergyNormalization",
    outer=BATCH_AXIS,
    inner=BATCH_AXIS,
    frames=INT64,
    source_step=INT64,
    reference_step=INT64,
    target_step=INT64,
    state_stride=INT64,
    compresses=INT64,
    share=NUMBER,
    gain=NUMBER,
    eps=NUMBER,
    bias=NUMBER,
    power=NUMBER,
    offset=NUMBER,
)
RUNNING_MEDIAN = Struct("RunningMedian", outer=BATCH_AXIS, inner=BATCH_AXIS, line=LINE, size=INT64)


class Compression(NamedTuple):
    """``(value / (eps + smoothed) ** gain + bias) ** power - bias ** power``, or a logarithm for no power."""

    gain: float
    eps: float
    bias: float
    power: float


class PcenKernel(Protocol):
    def __call__(
        self, builder: Builder, batch: Batch, values: View, reference: View, states: View, out: View, /
    ) -> None:
        """Add the launch for rows along up to two batch axes. The `reference` is what is smoothed.

        The smoother's first `states` are contiguous, or one for all rows.
        """


class Pcen(NamedTuple):
    """A smoother of one pole. With a `compression`, values are divided by its result, and compressed."""

    share: float  # Each new value has this share in the result.
    compression: Compression | None
    precision: Precision

    @property
    def kernel_type(self) -> type[PcenKernel]:
        return PcenKernel

    def packed(self, batch: Batch, values: View, reference: View, states: View, out: View) -> bytes:
        (outer, inner), compression = packed_items(batch), self.compression or Compression(0, 0, 0, 0)
        return ENERGY_NORMALIZATION.pack(
            outer=outer,
            inner=inner,
            frames=out.shape[-1],
            source_step=values.strides[-1],
            reference_step=reference.strides[-1],
            target_step=out.strides[-1],
            state_stride=math.prod(states.shape) > 1,
            compresses=self.compression is not None,
            share=packed_number(self.share),
            offset=packed_number(compression.bias**compression.power),
            **{name: packed_number(value) for name, value in compression._asdict().items()},
        )


class MediansKernel(Protocol):
    def __call__(self, builder: Builder, batch: Batch, values: View, out: View, /) -> None:
        """Add the launch along the last axis of two arrays that are laid out alike."""


class Medians(NamedTuple):
    """The median of `size` neighbours, with a symmetric border. A NaN counts as infinite."""

    size: int
    precision: Precision

    @property
    def kernel_type(self) -> type[MediansKernel]:
        return MediansKernel

    def packed(self, batch: Batch, values: View) -> bytes:
        (outer, inner), line = (
            packed_items(batch),
            packed_line(values.shape[-1], values.strides[-1], "symmetric", self.size),
        )
        return RUNNING_MEDIAN.pack(outer=outer, inner=inner, line=line, size=self.size)


class LevelsKernel(Protocol):
    def __call__(self, builder: Builder, powers: View, levels: View, /) -> None:
        """Add the launch between two contiguous arrays."""


class Levels(NamedTuple):
    """The logarithm of each power."""

    log: Logarithm
    precision: Precision

    @property
    def kernel_type(self) -> type[LevelsKernel]:
        return LevelsKernel
