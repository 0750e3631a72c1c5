"""What each operation makes of its source's axes."""

import math
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from ..arrays.kinds import Array, Shape
from ..axes.along import AlongAxis, Chain, Subsample
from ..axes.background import OverBackground
from ..constant_q.forward import ConstantQ
from ..engine.operation import Operation
from ..estimates.density import Density, SegmentSpectra
from ..estimates.pairs import CrossMatrix
from ..estimates.segment_powers import TaperedSegments
from ..estimates.slices import SliceSpectra, SliceSum
from ..features import speech
from ..features.cepstrum import Cepstrum
from ..fftn.shift import HalfShift
from ..fftn.transforms import Transforms
from ..filters import bank
from ..filters.convolve_nd import Convolution
from ..filters.fir import Fir
from ..frames.mel import MelBank
from ..frames.plan import Framing
from ..frames.spectrogram import OnFrames
from ..functions.operation import OnEachFrame
from ..functions.plan import has_frames, has_values
from ..maths.transform_kinds import COSINE_KINDS
from ..resample.channelizer import Channelize
from ..resample.polyphase import UpFirDn
from ..synthesis.istft import Synthesis
from .coordinates import Axis, Line


class Outcome(NamedTuple):
    """A call on a DataArray, and what it gave."""

    x: Any
    shape: Shape
    coordinates: tuple[Array, ...]  # SciPy's functions return these before the result.

    def kept(self, stop: int | None = None) -> list[Axis]:
        return [Line(self.x, axis).kept for axis in range(self.x.ndim)[:stop]]

    def with_axis(self, axis: int, new: Axis) -> list[Axis]:
        axes = self.kept()
        axes[axis] = new
        return axes


@singledispatch
def axes_of(operation: Operation, outcome: Outcome) -> list[Axis] | None:
    """Return the result's last axes, or None if there is no rule for them."""
    return None


def _frames(line: Line, framing: Framing, count: int, otherwise: Array = None) -> Axis:
    """A frame stands at its centre."""
    return line.at(framing.width // 2 - framing.pad, framing.hop, count, otherwise)


@axes_of.register
def _of_frames(operation: OnFrames, outcome: Outcome) -> list[Axis]:
    plan, time, is_frame_major = operation.plan, Line(outcome.x, -1), isinstance(operation, speech.FilterBank)
    frames = _frames(time, plan.framing, outcome.shape[-1 - is_frame_major])
    if isinstance(operation, Cepstrum):
        values = Axis("coefficient")
    elif plan.mel:
        values = (
            Axis("frequency", plan.mel.corners()[1:-1]) if isinstance(plan.mel, MelBank) else Axis("band")
        )
    else:
        values = time.frequencies(plan.n_fft, plan.bins)
    return [*outcome.kept(-1), *((frames, values) if is_frame_major else (values, frames))]


@axes_of.register
def _of_a_frame_function(operation: OnEachFrame, outcome: Outcome) -> list[Axis]:
    plan, time = operation.plan.analysis, Line(outcome.x, -1)
    if operation.plan.makes_signals:
        return outcome.kept()
    values = (
        time.frequencies(plan.n_fft, plan.bins) if operation.plan.graph.size == plan.bins else Axis("value")
    )
    frames = [_frames(time, plan.framing, outcome.shape[-1])] if has_frames(operation.axes) else []
    return outcome.kept(-1) + [values] * has_values(operation.axes) + frames


def _samples(frames: Line, synthesis: Synthesis, count: int, otherwise: Array = None) -> Axis:
    plan = synthesis.plan
    return frames.at(
        (synthesis.start - (plan.n_fft - synthesis.unused) // 2) / plan.hop, 1 / plan.hop, count, otherwise
    )


@axes_of.register
def _of_a_synthesis(operation: Synthesis, outcome: Outcome) -> list[Axis]:
    return [*outcome.kept(-2), _samples(Line(outcome.x, -1), operation, outcome.shape[-1])]


@axes_of.register
def _of_slices(operation: SliceSpectra, outcome: Outcome) -> list[Axis]:
    time, framing = Line(outcome.x, operation.axis), operation.plan.framing
    if operation.extension:
        framing = framing._replace(pad=framing.pad + operation.extension.pad)
    hertz, seconds = outcome.coordinates or (None, None)
    frequencies = Axis("frequency", hertz)
    return [
        *outcome.with_axis(operation.axis, frequencies),
        _frames(time, framing, outcome.shape[-1], seconds),
    ]


@axes_of.register
def _of_a_sum_of_slices(operation: SliceSum, outcome: Outcome) -> list[Axis]:
    axes = [axis for axis in outcome.kept() if axis.source not in operation.axes]
    axes.insert(
        operation.axis,
        _samples(Line(outcome.x, operation.axes[1]), operation.synthesis, outcome.shape[operation.axis]),
    )
    return axes


@axes_of.register
def _of_a_density(operation: Density, outcome: Outcome) -> list[Axis]:
    return outcome.with_axis(operation.axis, Axis("frequency", outcome.coordinates[0]))


@axes_of.register(SegmentSpectra)
@axes_of.register(TaperedSegments)
def _of_segments(operation: Any, outcome: Outcome) -> list[Axis]:
    time, framing = Line(outcome.x, operation.axis), getattr(operation.plan, "frames", operation.plan).framing
    frequencies = outcome.with_axis(operation.axis, Axis("frequency", outcome.coordinates[0]))
    return [*frequencies, _frames(time, framing, outcome.shape[-1], *outcome.coordinates[1:])]


@axes_of.register
def _of_pairs(operation: CrossMatrix, outcome: Outcome) -> list[Axis] | None:
    channels = Line(outcome.x, -2)
    if operation.axis != -1:
        return None
    others = Axis(
        f"other_{channels.name}",
        outcome.x.coords[channels.name].values if channels.name in outcome.x.coords else None,
    )
    return [*outcome.kept(-1), others, Axis("frequency", outcome.coordinates[0])]


@axes_of.register
def _of_transforms(operation: Transforms, outcome: Outcome) -> list[Axis]:
    axes = outcome.kept()
    for step in operation.steps:
        line = Line(outcome.x, step.axis)
        suffix = f"_{line.name}" * (len(operation.steps) > 1)
        if step.kind in COSINE_KINDS:
            axes[step.axis] = Axis(f"coefficient{suffix}")
        elif str(line.name).startswith("frequency"):
            axes[step.axis] = line.samples(step.n, step.target_length)
        else:
            axes[step.axis] = line.frequencies(step.n, step.target_length, f"frequency{suffix}")
    return axes


@axes_of.register
def _of_a_shift(operation: HalfShift, outcome: Outcome) -> list[Axis]:
    axes = outcome.kept()
    for axis in operation.axes:
        name, size = outcome.x.dims[axis], outcome.shape[axis]
        shift = operation.direction * (size // 2) * operation.axes.count(axis)
        axes[axis] = Axis(name, np.roll(outcome.x[name].values, shift) if name in outcome.x.coords else None)
    return axes


def _samples_per_output(operation: AlongAxis) -> float:
    if isinstance(operation, Chain):
        return math.prod(map(_samples_per_output, operation.steps))
    if isinstance(operation, OverBackground):
        return _samples_per_output(operation.inner)
    if isinstance(operation, UpFirDn):
        return operation.plan.down / operation.plan.up
    return operation.step if isinstance(operation, Subsample) else 1


def along_time(outcome: Outcome, axis: int, first: float, step: float) -> list[Axis]:
    count = outcome.shape[axis]
    if (first, step, count) == (0, 1, outcome.x.shape[axis]):
        return outcome.kept()
    return outcome.with_axis(axis, Line(outcome.x, axis).at(first, step, count))


@axes_of.register
def _of_a_filter(operation: AlongAxis, outcome: Outcome) -> list[Axis]:
    return along_time(outcome, operation.axis, 0, _samples_per_output(operation))


@axes_of.register
def _of_a_fir(operation: Fir, outcome: Outcome) -> list[Axis]:
    """The outputs of "valid" stand where they do in "same", and those of "full" keep the filter's delay."""
    return along_time(outcome, -1, operation.taps.shape[-1] // 2 * (operation.mode == "valid"), 1)


@axes_of.register
def _of_a_convolution(operation: Convolution, outcome: Outcome) -> list[Axis]:
    return [
        axis if size == given else Axis(axis.name)
        for axis, size, given in zip(outcome.kept(), outcome.shape, outcome.x.shape, strict=True)
    ]


@axes_of.register
def _of_the_channelizer(operation: Channelize, outcome: Outcome) -> list[Axis]:
    time, (channels, frames) = Line(outcome.x, -1), outcome.shape[-2:]
    return [*outcome.kept(-1), time.frequencies(channels, channels), time.at(channels - 1, channels, frames)]


@axes_of.register
def _of_wavelets(operation: bank.FilterBank, outcome: Outcome) -> list[Axis]:
    return [
        *outcome.kept(-1),
        Axis("band"),
        Line(outcome.x, -1).at(0, operation.store.step, outcome.shape[-1]),
    ]


@axes_of.register
def _of_constant_q(operation: ConstantQ, outcome: Outcome) -> list[Axis]:
    return [
        *outcome.kept(-1),
        Axis("band"),
        Line(outcome.x, -1).at(0, operation.pyramid.hop, outcome.shape[-1]),
    ]
