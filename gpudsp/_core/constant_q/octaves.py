"""Lays the octaves out over a pyramid of rates."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import DType
from ..cache import cached
from ..frames.plan import Framing
from ..maths.factors import ceil_div
from ..maths.precision import Precision
from ..resample.plan import Polyphase
from .design import BRIEF_REACH, RESAMPLER_REACH, Design, brief_halver, resampler
from .plan import Bands

_PASSED_SHARE = 0.9  # The resampler passes so much of the lower rate's band unchanged.
_MOST_LEAK = 1e-4  # A filter may pass this share of its peak above that, and still go to the lower rate.


class Octave(NamedTuple):
    first_row: int
    bands: Bands
    framing: Framing
    reads_margins: bool  # Its frames reach into its level's margins, in place of any padding.

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + self.bands.filters)


class Level(NamedTuple):
    """The signal at one rate, and the octaves that are taken from it.

    Each level has half the rate of the last.
    """

    fall: int  # The rate is so many times lower than the signal's own.
    # A first fall of more than two begins with brief filters, as soxr's does. They ring on past the end.
    is_brief: bool
    octaves: tuple[Octave, ...]

    @property
    def margin(self) -> int:
        """How many samples of the resampler's ringing are kept beyond each end."""
        return max((octave.framing.width // 2 for octave in self.octaves if octave.reads_margins), default=0)

    def length(self, samples: int) -> int:
        return ceil_div(samples, self.fall) + 2 * BRIEF_REACH * self.is_brief

    def halver(self, precision: Precision, sample_dtype: DType) -> Polyphase:
        return (
            brief_halver(precision, sample_dtype)
            if self.is_brief
            else resampler(1, 2, precision, sample_dtype)
        )


class Pyramid(NamedTuple):
    levels: tuple[Level, ...]  # The first is the signal itself.
    n_bins: int
    hop: int
    first_fall: int  # No octave is taken from a higher rate than this leaves.

    def frames(self, samples: int) -> int:
        return 1 + ceil_div(samples, self.first_fall) // (self.hop // self.first_fall)

    def ends_in_a_zero(self, level: Level, samples: int) -> bool:
        """In librosa the first fall's last sample is zero if the signal fills less than half of its step."""
        return level.fall == self.first_fall and 0 < 2 * (samples % level.fall) < level.fall

    def reach(self) -> int:
        """Return how far from a frame's middle the samples lie on which it depends."""
        widths = (
            level.fall * (octave.framing.width // 2 + 2 * RESAMPLER_REACH)
            for level in self.levels
            for octave in level.octaves
        )
        return max(widths) + self.hop


def _bears_halving(bands: Bands) -> bool:
    """Return whether the filters pass next to nothing of what halving the rate would change."""
    n_fft = bands.n_fft
    if bands.bins.stop > _PASSED_SHARE * n_fft / 4:
        return False
    # A filter passes no other bin, and the most halfway between two.
    for weights in bands.matrix.values():
        taps = np.fft.ifft(np.pad(weights, (bands.first_bin, 0)), n_fft)
        gains = abs(np.fft.fft(taps, 2 * n_fft))
        passed = int(_PASSED_SHARE * n_fft / 2)
        if gains[passed:-passed].max() > _MOST_LEAK * gains.max():
            return False
    return True


@cached
def pyramid_of(design: Design, pad_mode: str) -> Pyramid:
    count = ceil_div(design.n_bins, design.octave_bins)
    # Far under Nyquist's frequency, the rate first falls with no octave, by what the octaves leave of the
    # hop.
    room = math.ceil(math.log2(design.sr / 2 / design.top())) - 2
    early = max(0, min(room, design.hop_halvings - count + 1))
    first_fall = 1 << early
    gains = (
        np.sqrt(first_fall / design.lengths(first_fall))
        if design.is_scaled
        else np.full(design.n_bins, first_fall)
    )

    by_fall: defaultdict[int, list[Octave]] = defaultdict(list)
    for number, stop in enumerate(range(design.n_bins, 0, -design.octave_bins)):
        rows, fall = (
            slice(max(0, stop - design.octave_bins), stop),
            1 << min(early + number, design.hop_halvings),
        )
        bands, hop = design.bands(rows, fall).scaled(gains[rows] * fall / first_fall), design.hop // fall
        if hop % 2 == 0 and pad_mode == "constant" and _bears_halving(bands):
            halved = bands.scaled(2)._replace(n_fft=bands.n_fft // 2)
            by_fall[2 * fall].append(Octave(rows.start, halved, Framing(halved.n_fft, hop // 2), True))
        else:
            by_fall[fall].append(
                Octave(rows.start, bands, Framing(bands.n_fft, hop, bands.n_fft // 2, pad_mode), False)
            )
    falls = (1 << bit for bit in range(max(by_fall).bit_length()))
    levels = tuple(Level(fall, 1 < fall < first_fall, tuple(by_fall[fall])) for fall in falls)
    return Pyramid(levels, design.n_bins, design.hop, first_fall)
