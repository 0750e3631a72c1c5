"""From one sample rate to another, with a filter that is designed here."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike, DType
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.axes.along import AlongAxis, Subsample, chained
from .._core.axes.extension import Extend
from .._core.axes.length_requests import check_early, with_lengths
from .._core.engine.prepared import preparable
from .._core.engine.route import Options, Prebuilt, Request, any_shape, entry
from .._core.engine.steady import Work
from .._core.engine.streaming import ONE_SOURCE, Stream
from .._core.engine.time_axis import LAST, along, with_time_last
from .._core.maths.factors import ceil_div
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.migrations import upgraded_state
from .._core.resample.plan import Lowpass, Polyphase
from .._core.resample.polyphase import UpFirDn
from .._core.resample.ragged import RaggedRate
from .._core.stored import State, stored_state
from .edges import pad_mode_of, reflected_blocks


class _Quality(NamedTuple):
    """A filter's size, in samples and Nyquist frequencies of the lower rate.

    These keep the promises by about 3 dB.
    """

    half_width: int
    cutoff: float
    beta: float


_QUALITIES = {"high": _Quality(83, 0.949, 13.3), "fast": _Quality(22, 0.891, 7.4)}

# A steeper fall would need a filter of too many samples, so a short one first takes a part of it.
_STEEPEST, _FIRST_FALL = 1024, 64
_FIRST_FILTER = _Quality(7, 1.0, 16.0)

_FEWEST_SAMPLES = 33  # A shorter last axis, beside a long one, is taken for channels.
_LARGEST_TERM = 1 << 30  # The rates' ratio has no larger term, so that a product of two fits in 64 bits.


def _lowpass(up: int, down: int, quality: _Quality) -> Lowpass:
    """Design the filter. its middle falls on a sample, which the CPU's blocks are fastest with."""
    lower = max(up, down)  # A sample of the lower rate has so many ticks.
    lobe = lower / quality.cutoff
    return Lowpass(up * ceil_div(quality.half_width * lower, up), lobe, quality.beta, up / lobe)


def _ratio(sr: Option, target_sr: Option) -> Fraction:
    rates = arguments.positive("sr", sr), arguments.positive("target_sr", target_sr)
    lower, higher = sorted(rates)
    ratio = (Fraction(lower) / Fraction(higher)).limit_denominator(_LARGEST_TERM)
    if lower * _LARGEST_TERM < higher:
        raise ValueError(f"sr and target_sr must be within a factor of 2**30, got {sr!r} and {target_sr!r}")
    return ratio if rates[1] < rates[0] else 1 / ratio


def _reach(ratio: Fraction, quality: _Quality) -> int:
    """Return how many samples to each side an output depends on, at most."""
    return math.ceil((quality.half_width + 1) * max(1, 1 / float(ratio))) + 1


def _stages(ratio: Fraction, quality: _Quality, axis: int, dtype: DType, margin: int = 0) -> list[UpFirDn]:
    """All but the last keep their whole output. The last starts after their delay, and after the `margin`."""
    precision = precision_of(dtype, SINGLE)
    samples = precision.real if dtype.kind == "c" else sample_dtype(dtype, precision)
    stages, delay = [], Fraction(margin)
    while ratio * _STEEPEST < 1:
        plan = Polyphase(_lowpass(1, _FIRST_FALL, _FIRST_FILTER), 1, _FIRST_FALL, precision, samples)
        stages.append(UpFirDn(axis, precision.like(dtype), plan, 0, plan.ticks + _FIRST_FALL))
        ratio, samples = ratio * _FIRST_FALL, precision.real
        delay = (delay + plan.ticks // 2) / _FIRST_FALL
    up, down = ratio.numerator * delay.denominator, ratio.denominator * delay.denominator
    plan = Polyphase(_lowpass(up, down, quality), up, down, precision, samples)
    first, extra = plan.ticks // 2 + int(delay * up), down - 1 - 2 * margin * up
    return [*stages, UpFirDn(axis, precision.like(dtype), plan, first, extra)]


def _change(x: Array, ratio: Fraction, quality: _Quality, axis: int, dtype: DType, margin: int) -> Request:
    """Return the request for signals like `x`, but of this `dtype` and with margins."""
    if ratio == 1:
        return Request(Subsample(axis, precision_of(dtype, SINGLE).like(dtype)), any_shape)
    *first, last = _stages(ratio, quality, axis, dtype, margin)
    if not first:
        return Request(last, any_shape)
    length = x.shape[axis]
    last = last.with_outputs(
        chained(*first).outputs(length + 2 * margin),
        ceil_div(length * ratio.numerator, ratio.denominator),
    )
    return Request(chained(*first, last))


class _Options(NamedTuple):
    ratio: Fraction
    quality: _Quality
    margin: int  # So many samples are mirrored at each end.


def _checked(sr: Option, target_sr: Option, quality: Option, edges: Option) -> _Options:
    ratio, chosen = _ratio(sr, target_sr), _QUALITIES[arguments.choice("quality", quality, _QUALITIES)]
    is_mirrored = pad_mode_of(edges) == "reflect" and ratio != 1
    return _Options(ratio, chosen, _reach(ratio, chosen) if is_mirrored else 0)


@entry("x", call_name="resample")
def _resample(
    x: Array, sr: Option, target_sr: Option, quality: Option, axis: Option, edges: Option
) -> Request:
    ratio, chosen, margin = _checked(sr, target_sr, quality, edges)
    axis = arguments.axis_index(axis, x.ndim) - x.ndim
    if not margin or x.shape[axis] == 0:
        request = _change(x, ratio, chosen, axis, x.dtype, 0)
        return Request(request.operation) if margin else request
    dtype = precision_of(x.dtype, SINGLE).like(x.dtype)
    change, suits, *_ = _change(x, ratio, chosen, axis, dtype, margin)
    assert isinstance(change, AlongAxis)
    return Request(
        chained(Extend(axis, dtype, "reflect", margin), change), suits and (lambda shape: shape[axis] > 0)
    )


@entry("x", "lengths", call_name="resample with lengths")
def _ragged(x: Array, lengths: Array, *options: Option) -> Request:
    ratio, quality, margin = _checked(*options)
    axis_length(x.shape)
    request = _change(x, ratio, quality, -1, precision_of(x.dtype, SINGLE).like(x.dtype), margin)
    assert isinstance(request.operation, AlongAxis)
    return with_lengths(request, RaggedRate(request.operation, ratio, margin), x, lengths)


_by_default = with_time_last(_resample, lambda operation: _FEWEST_SAMPLES)


def _with_lengths(x: ArrayLike, lengths: ArrayLike, options: Options, out: ArrayLike) -> Any:
    check_early(lengths, x)
    return _ragged(x, lengths, *options, out=out)


@preparable
def resample(
    x: ArrayT | Numbers,
    *,
    sr: float,
    target_sr: float,
    quality: str = "high",
    edges: str = "zeros",
    lengths: ArrayLike = None,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """Change the sample rate, with no delay.

    Parameters
    ----------
    x : array_like
        Real, complex or integer signals. Integers are not rescaled.
    sr, target_sr : float
        In hertz. They need not be whole numbers, nor have a simple ratio.
    quality : {"high", "fast"}
        "high" passes 90% of the lower Nyquist band within 1e-5, and rejects everything from the lower
        Nyquist frequency on by 120 dB. "fast" passes 80% within 1e-2, and rejects by 70 dB.
    edges : {"zeros", "reflect"}
        What lies beyond a signal's ends. With "reflect" a trace that sits far from zero does not sag there.
    lengths : array_like of int, optional
        The samples in each signal, as for `stft`. Each is resampled as it would be alone, and zeros follow.
    axis : int
        Of time. If it is not given, a last axis that looks like channels is an error.
    out : array, optional
        Receives the result.

    Returns
    -------
    array
        With ``ceil(n * target_sr / sr)`` samples along `axis`, in the precision of `x`.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> gpudsp.resample(np.ones((2, 44100), np.float32), sr=44100, target_sr=16000).shape
    (2, 16000)
    """
    if lengths is not None:
        options = sr, target_sr, quality, edges
        result: ArrayT = along(
            axis, True, lambda rows, out: _with_lengths(rows, lengths, options, out), x, out
        )
        return result
    if axis is LAST:
        return _by_default(x, sr, target_sr, quality, -1, edges, out=out)
    return _resample(x, sr, target_sr, quality, axis, edges, out=out)


class Resampler:
    """`resample` with its options fixed, for whole signals or for chunks.

    Parameters
    ----------
    sr, target_sr, quality
        As for `resample`.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> gpudsp.Resampler(sr=48000, target_sr=16000).apply(np.ones(4800)).shape
    (1600,)
    """

    def __init__(self, *, sr: float, target_sr: float, quality: str = "high") -> None:
        _ratio(sr, target_sr)
        self.sr, self.target_sr, self.quality = (
            sr,
            target_sr,
            arguments.choice("quality", quality, _QUALITIES),
        )

    def __getstate__(self) -> State:
        return stored_state(vars(self))

    def __setstate__(self, stored: State) -> None:
        vars(self).update(upgraded_state("Resampler", stored))

    def __repr__(self) -> str:
        return f"Resampler(sr={self.sr}, target_sr={self.target_sr}, quality={self.quality!r})"

    @preparable
    def apply(
        self,
        x: ArrayT | Numbers,
        *,
        edges: str = "zeros",
        lengths: ArrayLike = None,
        axis: int = LAST,
        out: ArrayLike = None,
    ) -> ArrayT:
        """Resample whole signals.

        Parameters
        ----------
        x : array_like, shape (..., samples)
        edges, lengths, axis, out
            As for `resample`.

        Returns
        -------
        array, shape (..., ceil(samples * target_sr / sr))

        Examples
        --------
        >>> import gpudsp
        >>> len(gpudsp.Resampler(sr=2, target_sr=3).apply([1.0, 2.0, 3.0]))
        5
        """
        return resample(
            x,
            sr=self.sr,
            target_sr=self.target_sr,
            quality=self.quality,
            edges=edges,
            lengths=lengths,
            axis=axis,
            out=out,
        )

    def stream(self) -> Stream:
        """`apply`, a chunk at a time, in constant memory.

        Returns
        -------
        stream
            Its ``process(chunk)`` returns the outputs whose samples have all arrived. The filter looks about
            83 samples of the lower rate ahead, or 22 if it is "fast". ``flush()`` returns the rest.

        Examples
        --------
        >>> import numpy as np, gpudsp
        >>> stream = gpudsp.Resampler(sr=48000, target_sr=16000).stream()
        >>> len(stream.process(np.ones(4800))), len(stream.flush())
        (1517, 83)
        """
        return _ResamplingStream(_ratio(self.sr, self.target_sr), _QUALITIES[self.quality])


def resampled_length(resampler: Resampler, length: int) -> int:
    return math.ceil(length * _ratio(resampler.sr, resampler.target_sr))


def lead_in(resampler: Resampler, output: int) -> tuple[int, int]:
    """Return a sample from which resampling gives this `output`, and how many others then come first."""
    ratio, quality, _ = _checked(resampler.sr, resampler.target_sr, resampler.quality, "zeros")
    periods = max(0, math.floor(output / ratio - 2 * _reach(ratio, quality)) // ratio.denominator)
    return periods * ratio.denominator, output - periods * ratio.numerator


def resampled_blocks(resampler: Resampler, blocks: Iterable[Array], edges: str) -> Iterator[Array]:
    """`resample` for a signal (channels, time) that comes in blocks, on the host."""
    ratio, quality, margin = _checked(resampler.sr, resampler.target_sr, resampler.quality, edges)
    stream, received, given = _ResamplingStream(ratio, quality, margin), -2 * margin, 0
    latest = None
    for block in reflected_blocks(blocks, margin, margin) if margin else blocks:
        if latest is not None:
            yield latest
            given += latest.shape[1]
        latest, received = stream.process(block), received + block.shape[1]
    if latest is not None:  # The outputs that lie in the last margin are left out.
        yield np.concatenate([latest, stream.flush()], axis=1)[:, : math.ceil(received * ratio) - given]


class _ResamplingStream(Stream):
    """It runs one of the stages, and feeds a stream for the next."""

    def __init__(self, ratio: Fraction, quality: _Quality, margin: int = 0, stage: int = 0) -> None:
        stages = _stages(ratio, quality, -1, SINGLE.real)
        super().__init__(stages[stage].plan.taps - 1, starts_with_zeros=True)
        self._ratio, self._quality, self._margin, self._index = ratio, quality, margin, stage
        self._next = _ResamplingStream(ratio, quality, margin, stage + 1) if stage + 1 < len(stages) else None
        self._period = stages[0].plan.down * (len(stages) == 1 and ratio != 1 and not margin)

    def _reset(self) -> None:
        super()._reset()
        # This counts the last stage's outputs, once the first stage has finished.
        self._total: int | None = None

    def _nothing(self) -> Array:
        return np.empty(0, np.float32)

    def _begin(self, held: Array) -> None:
        self._stage = _stages(self._ratio, self._quality, -1, held.dtype, self._margin)[self._index]

    def _ready(self, received: int) -> int:
        """Return how many outputs need no later sample."""
        plan = self._stage.plan
        return max(0, ceil_div(received * plan.up - self._stage.first, plan.down))

    def _operation_to(self, end: int, length: int, received: int) -> UpFirDn:
        """Return the stage for the outputs from the next one to `end`, from the latest `length` samples."""
        plan, given = self._stage.plan, self._ready(self._received)
        return self._stage.with_outputs(
            length, end - given, given * plan.down - (received - length) * plan.up
        )

    def _up_to(self, context: ArrayContext, latest: Array, received: int, end: int) -> ArrayLike:
        operation = self._operation_to(end, latest.shape[-1], received)
        result = ONE_SOURCE.run(context, (latest,), (Prebuilt(operation),))
        return self._next.process(result) if self._next else result

    def _advance(self, context: ArrayContext, joined: Array, received: int) -> ArrayLike:
        if self._ratio == 1:
            return context.give(joined[..., self._memory :].copy())
        return self._up_to(context, joined, received, self._ready(received))

    def _work_for(self, count: int) -> Work:
        received = self._received + count
        return Work(self._operation_to(self._ready(received), self._memory + count, received), slice(None))

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        if self._ratio == 1:
            return context.give(held[..., :0].copy())
        total = math.ceil(self._received * self._ratio) if self._total is None else self._total
        if self._next is None:
            return self._up_to(context, held, self._received, total)
        last = self._up_to(context, held, self._received, self._stage.outputs(self._received))
        self._next._total = total
        pieces = [context.take(each, "the stream") for each in (last, self._next.flush())]
        return context.give(context.xp.concatenate(pieces, axis=-1))
