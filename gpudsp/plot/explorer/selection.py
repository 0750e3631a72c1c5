"""The spectrum and the sound of a selection."""

import math
from typing import NamedTuple

import numpy as np

from ... import fft
from ...io.conversions import resampled, tuned
from ...io.opened import Samples, from_slices
from ...signal.rates import Resampler
from .analysis import Analysis, Region
from .tracks import InMemory

_MOST_RUNS = 64  # So many runs of frames are averaged. A longer selection has them spread evenly.
_PLAYBACK_RATE = 48_000
_LONGEST_SECONDS, _MOST_SAMPLES = 60, 1 << 22
# A capture of more samples is first brought down to this rate, a block at a time, from at most so many
# samples.
_TUNED_RATE, _MOST_TUNED = 64_000, 1 << 28


class Sound(NamedTuple):
    samples: Samples  # They are float32, within -1 and 1.
    sr: float
    start: float  # It is in seconds.


def samples_in(analysis: Analysis, region: Region) -> Samples:
    start, stop = (round(seconds * analysis.track.sr) for seconds in (region.start, region.stop))
    return analysis.track.span(analysis.channel, start, max(stop, start + 1))


def mean_power(analysis: Analysis, region: Region) -> Samples:
    """Return the mean power of each bin, over the frames that hold no NaN."""
    frames, run = analysis.frames_in(region), analysis.longest_run
    if len(frames) <= _MOST_RUNS * run:
        firsts, run = [frames.start], len(frames)
    else:
        firsts = np.linspace(frames.start, frames.stop - run, _MOST_RUNS).astype(int).tolist()
    starts = map(analysis.first_sample, firsts)
    power = analysis.power(analysis.spans(starts, analysis.samples_under(run)))
    is_sound = np.isfinite(power).all(axis=1, keepdims=True)
    total: Samples = power.sum(axis=(0, 2), where=is_sound, dtype=float)
    return total / max(1, int(is_sound.sum()))


def _tuned(analysis: Analysis, region: Region) -> Analysis:
    """Return the region of a radio capture at a rate that the ear needs, about its lowest frequency."""
    track = analysis.track
    start, stop = (round(seconds * track.sr) for seconds in (region.start, region.stop))

    def read(begin: int, end: int) -> Samples:
        return np.nan_to_num(track.span(analysis.channel, start + begin, start + end), posinf=0, neginf=0)[
            None
        ]

    capture = from_slices(track.sr, 1, max(1, stop - start), track.dtype, read)
    shifted = tuned(capture, track.sr, max(region.low - track.centre_frequency, -track.sr / 2))
    narrow = InMemory(
        resampled(shifted, Resampler(sr=track.sr, target_sr=_TUNED_RATE, quality="fast"), "zeros").read(),
        _TUNED_RATE,
    )
    return analysis._replace(track=narrow, channel=0)


def sound_of(analysis: Analysis, region: Region) -> Sound:
    """Return the region's band alone. That of a complex signal is moved down to begin at 0 Hz."""
    track = analysis.track
    is_long = min(region.stop - region.start, _LONGEST_SECONDS) * track.sr > _MOST_SAMPLES
    if track.is_complex and is_long:
        seconds = min(region.stop - region.start, _LONGEST_SECONDS, _MOST_TUNED / track.sr)
        heard = Region(0, seconds, 0, min(region.high - region.low, _PLAYBACK_RATE / 2))
        return sound_of(_tuned(analysis, region._replace(stop=region.start + seconds)), heard)._replace(
            start=region.start
        )
    longest = min(_LONGEST_SECONDS, _MOST_SAMPLES / track.sr)
    samples = samples_in(analysis, region._replace(stop=min(region.stop, region.start + longest)))
    samples[~np.isfinite(samples)] = 0
    n = fft.next_fast_len(len(samples), real=True)
    played = fft.next_fast_len(max(1, round(n * _PLAYBACK_RATE / track.sr)), real=True)
    low, high = ((hertz - track.centre_frequency) * n / track.sr for hertz in (region.low, region.high))
    first, stop = math.ceil(low), math.floor(high) + 1
    if track.is_complex:
        band = np.roll(fft.fft(samples, n), -first)[: max(1, stop - first)] / 2
    else:
        band = fft.rfft(samples, n)[:stop]
        band[:first] = 0
    sound = fft.irfft(band, played)[: math.ceil(len(samples) * played / n)] * (played / n)
    sound /= max(1, abs(sound).max())
    # A browser refuses a rate far from ours, which only a selection too short to hear would have.
    return Sound(sound.astype(np.float32), min(track.sr * played / n, 2 * _PLAYBACK_RATE), region.start)
