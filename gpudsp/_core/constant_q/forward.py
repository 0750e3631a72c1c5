"""The constant-Q transform and its gradients."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from ..arrays.kinds import Array, DType, Shape
from ..arrays.shapes import axis_length
from ..axes.matrices import product
from ..axes.padding import embedded, padded_span
from ..engine.batches import along_one_axis, cells_per_chunk, chunks
from ..engine.composite import Composite
from ..engine.layout import ArraySpec, View
from ..engine.operation import Operation, SplitAxis, batch_splits, evaluate, halo_split
from ..engine.pieces import in_pieces, piece_count
from ..engine.program import Bind, Builder, Runner
from ..frames.backward import flattened, from_spectra
from ..frames.powers import bind_powers, through_power
from ..frames.stft import stft
from ..maths.precision import Precision, precision_of
from ..resample.polyphase import bind_polyphase
from .design import bare_frames
from .octaves import Octave, Pyramid
from .plan import Bands, OctaveSums


@dataclass(frozen=True)
class ConstantQ(Operation):
    """Takes real signals (..., samples) to (..., bins, frames)."""

    pyramid: Pyramid
    power: float | None
    precision: Precision
    sample_dtype: DType

    @property
    def source_dtypes(self) -> tuple[DType, ...]:
        return (self.sample_dtype,)

    def result(self, shape: Shape, *others: Shape) -> ArraySpec:
        dtype = self.precision.real if self.power else self.precision.complex
        return ArraySpec((*shape[:-1], self.pyramid.n_bins, self.pyramid.frames(axis_length(shape))), dtype)

    def splits(self, shape: Shape, *others: Shape) -> list[SplitAxis]:
        time, pyramid = len(shape) - 1, self.pyramid
        splits = batch_splits(shape, range(time))
        if any(octave.framing.pad_mode == "wrap" for level in pyramid.levels for octave in level.octaves):
            return splits
        return [*splits, halo_split(time, time + 1, pyramid.frames(shape[-1]), pyramid.reach(), pyramid.hop)]

    def bind(self, builder: Builder, x: View, out: View, *others: View) -> None:
        if piece_count(builder.backend, x.shape, 1, self.pyramid.reach()) == 1:
            self._bind_whole(builder, x, out)
        else:
            builder.compute(in_pieces, (x, out), self, self._run_whole, 1, self.pyramid.reach())

    def _run_whole(self, runner: Runner, x: Array, out: Array) -> None:
        runner.run(self._bind_whole, (x, out))

    def _bind_whole(self, builder: Builder, x: View, out: View) -> None:
        extended, out, margin = along_one_axis(builder, x), along_one_axis(builder, out, 2), 0
        for level in self.pyramid.levels:
            if level.fall > 1:
                earlier, plan = extended, level.halver(self.precision, extended.dtype)
                shape = earlier.shape[0], level.length(x.shape[-1]) + 2 * level.margin
                extended = builder.scratch(shape, self.precision.real)
                _bind_inside(
                    builder,
                    bind_polyphase,
                    margin,
                    (earlier, extended),
                    plan,
                    plan.ticks // 2 - 2 * level.margin,
                )
                margin = level.margin
            if self.pyramid.ends_in_a_zero(level, x.shape[-1]):
                builder.add(_clear_sample, (extended,), -1 - margin)
            for octave in level.octaves:
                _bind_inside(
                    builder,
                    _bind_octave,
                    0 if octave.reads_margins else margin,
                    (extended, out),
                    octave,
                    self.power,
                )

    @property
    def is_linear(self) -> bool:
        return self.power is None

    @property
    def is_differentiable(self) -> bool:
        return True

    def pullback(self, index: int, *shapes: Shape) -> Operation:
        if self.is_linear:
            return Composite(_adjoint, (self, shapes[0][-1]), (self.precision.complex,))
        return Composite(_through_levels, (self,), (self.precision.real, self.sample_dtype))

    def with_batch_axis(self) -> Operation:
        return self


def _clear_sample(signals: Array, place: int) -> None:
    signals[:, place] = 0


def _bind_inside(
    builder: Builder, bind: Bind, margin: int, views: tuple[View, View], *options: Hashable
) -> None:
    """Bind a step whose source is without its margins. No view can begin past an array's first element."""

    def run(runner: Runner, extended: Array, target: Array) -> None:
        runner.run(bind, (extended[:, margin:-margin], target), *options)

    if margin:
        builder.compute(run, views)
    else:
        bind(builder, *views, *options)


def _bind_octave(builder: Builder, signals: View, out: View, octave: Octave, power: float | None) -> None:
    plan = OctaveSums(
        bare_frames(octave.framing, precision_of(out.dtype), signals.dtype), octave.bands, power
    )
    if kernel := builder.backend.kernel(plan):
        kernel(builder, signals, out, octave.first_row)
    else:
        builder.compute(_by_spectra, (signals, out), plan, octave.first_row)


def _by_spectra(runner: Runner, signals: Array, out: Array, plan: OctaveSums, first_row: int) -> None:
    bands, real, framing = plan.bands, plan.frames.precision.real, plan.frames.framing
    unpadded = bare_frames(framing._replace(pad=0), plan.frames.precision, real)
    for rows, frames in chunks(
        len(out), out.shape[-1], cells_per_chunk(runner.backend, plan.frames.frame_bytes)
    ):
        spectra = stft(runner, padded_span(runner.xp, signals[rows], framing.span_of(frames), real), unpadded)
        sums = product(runner, spectra[..., bands.bins], bands.matrix).swapaxes(1, 2)
        runner.run(bind_powers, (sums, out[rows, first_row : first_row + bands.filters, frames]), plan.power)


def _from_octave(runner: Runner, gradient: Array, octave: Octave, length: int) -> Array:
    precision, bands = precision_of(gradient.dtype), octave.bands
    plan = bare_frames(octave.framing, precision, precision.real)
    of_bins = product(runner, gradient[:, octave.rows].swapaxes(1, 2), runner.kept(Bands.adjoint, bands))
    shape = (len(gradient), octave.framing.frames(length), plan.bins)
    return from_spectra(runner, embedded(runner.xp, of_bins, (0, 0, bands.first_bin), shape), plan, length)


def _from_level(runner: Runner, gradient: Array, pyramid: Pyramid, number: int, samples: int) -> Array:
    """Return the gradient of a level with its margins, through its own octaves and all the later levels."""
    level, precision = pyramid.levels[number], precision_of(gradient.dtype)
    length, margin = level.length(samples), level.margin
    extended = runner.xp.zeros((len(gradient), length + 2 * margin), precision.real)
    inside = extended[:, margin : margin + length]
    for later in pyramid.levels[number + 1 : number + 2]:
        plan, of_later = (
            later.halver(precision, precision.real).transposed(),
            _from_level(runner, gradient, pyramid, number + 1, samples),
        )
        runner.run(bind_polyphase, (of_later, inside), plan, plan.ticks // 2 + 2 * later.margin)
    for octave in level.octaves:
        target = extended if octave.reads_margins else inside
        target += _from_octave(runner, gradient, octave, target.shape[1])
    if pyramid.ends_in_a_zero(level, samples):
        inside[:, -1] = 0
    return extended


def _adjoint(runner: Runner, gradient: Array, operation: ConstantQ, length: int) -> Array:
    signals = _from_level(runner, flattened(gradient, 2), operation.pyramid, 0, length)
    return signals.reshape(*gradient.shape[:-2], length)


def _through_levels(runner: Runner, gradient: Array, x: Array, operation: ConstantQ) -> Array:
    assert operation.power is not None
    values = evaluate(runner, replace(operation, power=None), x)
    return _adjoint(runner, through_power(runner, gradient, values, operation.power), operation, x.shape[-1])
