"""A polyphase filter bank, whose channels are evenly spaced and each decimated by their number."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType, Shape
from ..axes.padding import fitted
from ..engine.batches import bind_flat
from ..engine.composite import Composite, add_imaginary
from ..engine.layout import ONE_ITEM, ArraySpec, BatchAxis, View, batch_of, frame_major
from ..engine.operation import Chunk, Operation, SplitAxis, batch_splits
from ..engine.program import Builder, Runner
from ..fft.transform import fft, ifft
from ..frames.plan import Framing
from ..maths.precision import Precision, precision_of
from ..maths.twiddles import Table


class ChannelizerKernel(Protocol):
    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, channels: View, /) -> None:
        """Add the launch from signals to their contiguous (frames, channels)."""


class Channelizer(NamedTuple):
    prototype: FrozenArray  # It is real, of the shape (taps, channels).
    sample_dtype: DType

    @property
    def kernel_type(self) -> type[ChannelizerKernel]:
        return ChannelizerKernel

    @property
    def taps(self) -> int:
        return self.prototype.shape[0]

    @property
    def channels(self) -> int:
        return self.prototype.shape[1]

    @property
    def precision(self) -> Precision:
        return precision_of(self.sample_dtype)

    @property
    def framing(self) -> Framing:
        return Framing(self.channels, self.channels)

    def weights(self) -> Table:
        """Return the taps as (frames back, place in that frame). The first tap meets the latest sample."""
        return self.prototype.values()[:, ::-1]


@dataclass(frozen=True)
class Channelize(Operation):
    """Takes signals (..., samples) to (..., channels, frames)."""

    plan: Channelizer
    imaginary: Channelizer | None  # This plan has the imaginary part of a complex filter.

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.plan.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        channels = self.plan.channels
        return ArraySpec(
            (*shape[:-1], channels, shape[-1] // channels),
            self.plan.precision.complex,
            frame_major(len(shape) + 1),
        )

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        return batch_splits(shape, range(len(shape) - 1))

    def lazy_splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, channels = len(shape) - 1, self.plan.channels

        def with_halo(start: int, stop: int) -> Chunk:
            first = max(0, start - self.plan.taps + 1)
            return Chunk(slice(first * channels, stop * channels), slice(start - first, None))

        return [*self.splits(shape), SplitAxis(time, time + 1, shape[-1] // channels, with_halo)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        _bind_real_filter(builder, x, out.swapped(), self.plan)
        if self.imaginary:
            second = builder.scratch(out.swapped().shape, out.dtype)
            _bind_real_filter(builder, x, second, self.imaginary)
            builder.add(add_imaginary, (second, out.swapped()))

    def adjoint(self, shape: Shape) -> Operation:
        return Composite(_adjoint, (self, shape[-1]), (self.plan.precision.complex,))

    def with_batch_axis(self) -> Operation:
        return self


def _bind_real_filter(builder: Builder, x: View, out: View, plan: Channelizer) -> None:
    kernel, batch = builder.backend.kernel(plan), batch_of(x, x, out, (1, 1, 2))
    if not kernel:
        builder.compute(_by_array_operations, (x, out), plan)
    elif len(batch) <= 1:
        kernel(builder, batch[0] if batch else ONE_ITEM, x, out)
    else:
        bind_flat(builder, _bind_real_filter, batch, (x, out), (1, 2), plan)


def _filtered(runner: Runner, frames: Array, plan: Channelizer) -> Array:
    weights, count = runner.table(Channelizer.weights, plan.precision.real, plan), frames.shape[-2]
    sums = frames * weights[0]
    for back in range(1, min(plan.taps, count)):
        sums[..., back:, :] += frames[..., : count - back, :] * weights[back]
    return sums


def _by_array_operations(runner: Runner, x: Array, out: Array, plan: Channelizer) -> None:
    frames = x[..., : out.shape[-2] * plan.channels].reshape(out.shape)
    out[...] = fft(runner, runner.xp.roll(_filtered(runner, frames, plan), 1, axis=-1).astype(out.dtype))


def _adjoint(runner: Runner, gradient: Array, operation: Channelize, length: int) -> Array:
    backwards = runner.xp.roll(ifft(runner, gradient.swapaxes(-1, -2), scale=1.0), -1, axis=-1)[..., ::-1, :]
    frames = _filtered(runner, backwards, operation.plan)
    if operation.imaginary:
        frames -= 1j * _filtered(runner, backwards, operation.imaginary)
    return fitted(runner, frames[..., ::-1, :].reshape(*gradient.shape[:-2], -1), gradient.ndim - 2, length)
