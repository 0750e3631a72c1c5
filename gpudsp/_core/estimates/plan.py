"""Describes Welch's mean of the frames' power spectra or cross spectra."""

from typing import NamedTuple

import numpy as np

from ..frames.levels import Output
from ..frames.plan import Stft
from ..maths.twiddles import Table


class Welch(NamedTuple):
    """The mean over frames of the power, or of conj(X) Y if the frames' output is their spectrum."""

    frames: Stft
    inner_weight: float  # of the bins that stand for a negative frequency too

    @property
    def is_cross(self) -> bool:
        return self.frames.output == Output.SPECTRUM

    def weights(self, frames: int) -> Table:
        weights = np.full(self.frames.bins, 1 / frames)
        weights[1 : (self.frames.n_fft + 1) // 2] *= self.inner_weight
        return weights
