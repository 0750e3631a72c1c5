"""The filter with which a loss weighs frequencies as the ear does."""

import numpy as np
import torch

from .._core.maths.twiddles import Table
from ..signal.fir import with_taps_as_data
from .stored import PrivateChild

_TAPS, _FITTED_FREQUENCIES = 101, 512

# The A-weighting of IEC 61672: its poles in hertz, and the decibels that bring it to one at 1 kHz.
_POLES = (20.598997, 20.598997, 107.65265, 737.86223, 12194.217, 12194.217)
_GAIN_DB = 1.9997


def _a_weighting(sample_rate: float) -> Table:
    """Return the taps that best fit the analogue filter's bilinear transform."""
    import scipy.signal  # It is slow to import.

    poles = -2 * np.pi * np.array(_POLES)
    analogue = scipy.signal.zpk2tf(np.zeros(4), poles, poles[-1] ** 2 * 10 ** (_GAIN_DB / 20))
    hertz, response = scipy.signal.freqz(
        *scipy.signal.bilinear(*analogue, sample_rate), _FITTED_FREQUENCIES, fs=sample_rate
    )
    return np.asarray(scipy.signal.firls(_TAPS, hertz, abs(response), fs=sample_rate))


class AWeighting(PrivateChild):
    """Its taps are ``fir.weight``, of the shape (1, 1, taps), as in auraloss's checkpoints.

    Modules of format 2 name this class, so renaming it needs a migration.
    """

    def __init__(self, sample_rate: float) -> None:
        super().__init__()
        self.fir = torch.nn.Module()
        self.fir.register_buffer(
            "weight", torch.tensor(_a_weighting(sample_rate), dtype=torch.float32).reshape(1, 1, -1)
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        taps: torch.Tensor = self.fir.weight  # type: ignore[assignment]
        return with_taps_as_data(x, taps.reshape(-1).flip(0), "same", "auto", "zeros")
