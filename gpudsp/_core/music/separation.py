"""Parts a signal into what is steady in time and what is broad in frequency, by Fitzgerald's medians."""

from dataclasses import dataclass

from ..arrays.kinds import Array, DType, Shape
from ..engine.layout import ArraySpec, View
from ..engine.operation import Chunk, Operation, SplitAxis, batch_splits, evaluate
from ..engine.pieces import in_pieces
from ..engine.program import Builder, Runner
from ..frames.backward import flattened
from ..frames.plan import Stft
from ..frames.stft import frame_count, stft
from ..maths.factors import ceil_div
from .neighbours import bind_medians


@dataclass(frozen=True)
class Separation(Operation):
    """Takes signals (..., samples) to (2, ..., samples): the harmonic parts, and then the percussive ones."""

    magnitudes: Stft
    widths: tuple[int, int]  # The medians take so many frames, and so many bins.
    # Each takes the signals, its own medians and the other's, and gives its part.
    masks: tuple[Operation, Operation]

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.magnitudes.sample_dtype,)

    @property
    def _reach(self) -> int:
        framing = self.magnitudes.framing
        return 2 * framing.width + (self.widths[0] // 2 + 1) * framing.hop

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        frame_count(self.magnitudes.framing, shape)
        return ArraySpec((2, *shape), self.magnitudes.precision.real)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, hop = len(shape) - 1, self.magnitudes.framing.hop

        def with_halo(start: int, stop: int) -> Chunk:
            begin = max(0, start - self._reach) // hop * hop
            return Chunk(slice(begin, stop + self._reach), slice(start - begin, stop - begin))

        in_time = (
            []
            if self.magnitudes.framing.pad_mode == "wrap"
            else [SplitAxis(time, time + 1, shape[-1], with_halo)]
        )
        return batch_splits(shape, range(time), 1) + in_time

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        sample_bytes = ceil_div(self.magnitudes.bins * out.dtype.itemsize, self.magnitudes.framing.hop)
        builder.compute(in_pieces, (x, out), self, self._separate, sample_bytes, self._reach)

    def _separate(self, runner: Runner, x: Array, out: Array) -> None:
        signals = flattened(x)
        magnitudes = stft(runner, signals, self.magnitudes)
        steady, broad = (runner.empty(magnitudes.shape, magnitudes.dtype).swapaxes(1, 2) for _ in range(2))
        runner.run(bind_medians, (magnitudes.swapaxes(1, 2), steady), self.widths[0])
        runner.run(bind_medians, (magnitudes, broad.swapaxes(1, 2)), self.widths[1])
        evaluate(runner, self.masks[0], signals, steady, broad, out=flattened(out[0]))
        evaluate(runner, self.masks[1], signals, broad, steady, out=flattened(out[1]))
