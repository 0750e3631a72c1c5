"""Changes speed and pitch apart, with a phase vocoder."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._core import arguments
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.kinds import Array, ArrayLike
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.effects.vocoder import PHASE_DTYPE, Stretch, bind_vocoder
from .._core.engine.batches import groups_of_items
from .._core.engine.composite import Composite
from .._core.engine.composite_entries import composite
from .._core.engine.program import Runner
from .._core.engine.route import Request, entry
from .._core.fft.resample import resample_real
from .._core.frames.stft import stft
from .._core.maths.precision import SINGLE
from .._core.synthesis.istft import bind_istft
from ..spectral.options import StftSettings, settings
from ..spectral.streams import FrameStream
from .frames import check_time_is_last, frame_length, frames_at_once, refuse_complex

PITCH_FRAME_SECONDS = 0.093


class _Pace(NamedTuple):
    options: StftSettings
    rate: float
    linked: bool

    @property
    def earlier(self) -> int:
        """So many frames reach into a block's samples from before it."""
        return (self.options.framing.width - 1) // self.options.framing.hop

    def channels(self, x: Array) -> int:
        return int(x.shape[-2]) if self.linked and x.ndim > 1 else 1

    def new_length(self, length: int) -> int:
        return max(1, round(length / self.rate))

    def new_frames(self, length: int) -> int:
        return math.ceil(self.options.framing.frames(length) / self.rate)

    def new_samples(self, length: int, first: int, stop: int) -> slice:
        """Return the samples of the result that its frames from `first` to `stop` complete."""
        framing, whole = self.options.framing, self.new_length(length)
        begin, end = (min(max(0, frame * framing.hop - framing.pad), whole) for frame in (first, stop))
        return slice(begin, whole if stop == self.new_frames(length) else end)


def _stretched_block(
    runner: Runner, latest: Array, phases: Array, pace: _Pace, length: int, first: int, stop: int
) -> tuple[Array, Array]:
    """Return the samples that the result's frames `first` to `stop` complete, and the next block's phases.

    The `latest` samples end at number `length`. The first block reads no `phases`.
    """
    framing, rate, reaching = pace.options.framing, pace.rate, max(0, first - pace.earlier)
    # The levels' slope at the signal's end needs one frame before any other.
    frames = slice(max(0, int(reaching * rate) - 1), min(framing.frames(length), int(stop * rate) + 2))
    span, origin = framing.span_of(frames), length - latest.shape[-1]
    begin, end = max(span.start, 0), min(span.stop, length)
    padded = framing._replace(pad=begin - span.start, after=span.stop - end)
    plan = pace.options._replace(framing=padded).forward_plan(latest.dtype)
    spectra = stft(runner, latest[..., begin - origin : end - origin], plan)

    spectra = spectra.reshape(-1, pace.channels(latest), *spectra.shape[-2:])
    results = runner.empty((*spectra.shape[:2], stop - reaching, plan.bins), spectra.dtype)
    carried = runner.empty((len(spectra), 1, 1, plan.bins), PHASE_DTYPE)
    stretch = Stretch(rate, frames.start, reaching, carried=max(0, stop - pace.earlier))
    runner.run(bind_vocoder, (spectra, phases if reaching else carried, carried, results), stretch)

    wanted = pace.new_samples(length, first, stop)
    inverse = pace.options.inverse_plan(plan.bins, spectra.dtype)
    samples = runner.empty((*latest.shape[:-1], wanted.stop - wanted.start), latest.dtype)
    start = wanted.start + framing.pad - reaching * framing.hop
    runner.run(
        bind_istft, (results.reshape(*latest.shape[:-1], *results.shape[-2:]), samples), inverse, start
    )
    return samples, carried


@entry("chunk", "phases")
def _stretched_chunk(latest: Array, phases: Array, pace: _Pace, *place: int) -> Request:
    return Request(Composite(_stretched_block, (pace, *place), (latest.dtype, PHASE_DTYPE)))


class _StretchStream(FrameStream):
    def __init__(self, pace: _Pace) -> None:
        framing = pace.options.framing
        super().__init__(framing, framing.width + math.ceil((pace.earlier + 2) * pace.rate + 4) * framing.hop)
        self._pace, self._phases, self._starts_with_zeros = pace, np.empty(0, PHASE_DTYPE), False
        self._results_given = 0

    def _frames_until(self, stop: int, context: ArrayContext, latest: Array, received: int) -> ArrayLike:
        """A result needs the two frames around it, and for linked channels the next one's first."""
        return self._results_until(math.ceil((stop - 1) / self._pace.rate) - 1, latest, received)

    def _finish(self, context: ArrayContext, held: Array) -> ArrayLike:
        return self._results_until(self._pace.new_frames(self._received), held, self._received)

    def _results_until(self, stop: int, latest: Array, received: int) -> ArrayLike:
        refuse_complex(latest)
        if stop <= self._results_given:
            return latest[..., :0]
        place = received, self._results_given, stop
        results: tuple[Array, Array] = _stretched_chunk(latest, self._phases, self._pace, *place)
        self._phases, self._results_given = results[1], stop
        return results[0]


def stretched(blocks: Iterable[Array], rate: float, options: StftSettings, linked: bool) -> Iterator[Array]:
    """Yield the blocks of samples at another pace."""
    stream = _StretchStream(_Pace(options, rate, linked))
    yield from map(stream.process, blocks)
    yield stream.flush()


def _stretch(runner: Runner, x: Array, rate: float, options: StftSettings, linked: bool) -> Array:
    refuse_complex(x)
    pace, length = _Pace(options, rate, linked), axis_length(x.shape)
    shape, total = (*x.shape[:-1], pace.new_length(length)), pace.new_frames(length)
    if x.size == 0:
        return runner.empty(shape, x.dtype)
    at_once = max(frames_at_once(runner, x, options, 2 * (1 + rate) * pace.channels(x)), pace.earlier + 1)
    groups = list(groups_of_items(x.shape[: -2 if linked else -1], at_once // total))
    if len(groups) == 1 and total <= at_once:
        return _stretched_block(runner, x, None, pace, length, 0, total)[0]
    out, phases = runner.empty(shape, x.dtype), None
    for index in groups:
        for first in range(0, total, at_once):
            stop = min(first + at_once, total)
            samples, phases = _stretched_block(runner, x[index], phases, pace, length, first, stop)
            out[index][..., pace.new_samples(length, first, stop)] = samples
    return out


def _shift(runner: Runner, x: Array, octaves: float, options: StftSettings, linked: bool) -> Array:
    return resample_real(runner, _stretch(runner, x, 2**-octaves, options, linked), x.shape[-1])


# The index says whether the channels are linked. They are then one item, and no batch that may be split.
_time_stretch = [composite("x", integers=SINGLE, item_axes=axes)(_stretch) for axes in (1, 2)]
_pitch_shift = [composite("x", integers=SINGLE, item_axes=axes)(_shift) for axes in (1, 2)]


def time_stretch(
    x: ArrayT | Numbers,
    rate: float,
    *,
    n_fft: int = 2048,
    hop_length: int | None = None,
    linked: bool = False,
    out: ArrayLike = None,
) -> ArrayT:
    """Change the speed and keep the pitch, as `librosa.effects.time_stretch`.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    rate : float
        Above 1 is faster.
    linked : bool
        The last axis but one holds channels, whose differences in phase, the stereo image, are kept.
    n_fft, hop_length, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., round(samples / rate))

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import effects
    >>> effects.time_stretch(np.ones(9000), 1.5).shape
    (6000,)
    """
    rate, linked = arguments.positive("rate", rate), arguments.flag("linked", linked)
    options = settings(n_fft, hop_length)
    check_time_is_last(x, options.framing.width)
    return _time_stretch[linked](x, rate, options, linked, out=out)


def pitch_shift(
    x: ArrayT | Numbers,
    *,
    sr: float,
    n_steps: float,
    bins_per_octave: int = 12,
    n_fft: int | None = None,
    hop_length: int | None = None,
    linked: bool = False,
    out: ArrayLike = None,
) -> ArrayT:
    """Change the pitch and keep the length: a time stretch, then Fourier resampling.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real signals.
    sr : float
        Samples per second, which sets the default `n_fft`.
    n_steps : float
        Semitones up, or down if negative.
    bins_per_octave : int
        Steps in an octave.
    n_fft : int, optional
        Samples in a frame. Default: the power of two nearest 93 ms, which is 2048 at 22,050 Hz.
    linked : bool
        As for `time_stretch`.
    hop_length, out
        As for `gpudsp.stft`.

    Returns
    -------
    array, shape (..., samples)

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal, effects
    >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
    >>> round(float(signal.estimate_frequency(effects.pitch_shift(tone, sr=22050, n_steps=12), fs=22050)))
    880
    """
    default = frame_length(sr, PITCH_FRAME_SECONDS)
    octaves = arguments.real("n_steps", n_steps) / arguments.integer("bins_per_octave", bins_per_octave, 1)
    if abs(octaves) > 10:
        raise ValueError(f"n_steps must be within ten octaves, got {n_steps}")
    options = settings(default if n_fft is None else n_fft, hop_length)
    check_time_is_last(x, options.framing.width)
    return _pitch_shift[arguments.flag("linked", linked)](x, octaves, options, linked, out=out)
