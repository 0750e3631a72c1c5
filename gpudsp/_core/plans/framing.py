"""How signals are padded and cut into frames, and what is kept of each frame's spectrum."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..arrays.kinds import DType
from .layout import Grid, View
from .line import LINE, packed_line
from .mel import Bank
from .precision import Precision
from .structs import INT64, Struct
from .transform import Kind
from .twiddles import Table

POWER_FLOOR = 1e-10  # as in kernels/common/levels.h

Detrend = str | Callable[[Any], Any] | None  # "constant", "linear", or a function of frames on the host


class Output(IntEnum):
    """As in kernels/common/levels.h."""

    SPECTRUM = 0
    MAGNITUDE = 1
    POWER = 2
    DECIBELS = 3


FRAMING = Struct("Framing", signals=INT64, signal_stride=INT64, frames=INT64, hop=INT64, pad=INT64, line=LINE)
_set_grid = FRAMING.setter("signals", "signal_stride", "line.length", "frames")


def regrid_framing(packed: bytes, grid: Grid) -> bytes:
    """The grid's outputs are frames."""
    return _set_grid(packed, grid.items, grid.stride, grid.length, grid.outputs)


class Framing(NamedTuple):
    """Pickles of `STFT` from release 0.1.0 hold these four fields, in this order."""

    width: int  # samples in a frame
    hop: int
    pad: int = 0  # samples added at each end
    pad_mode: str = "constant"

    def frames(self, length: int) -> int:
        beyond_first = length + 2 * self.pad - self.width
        return 1 + beyond_first // self.hop if beyond_first >= 0 else 0

    def packed(self, signals: View, count: int, signal_stride: int) -> bytes:
        """For `count` signals along the last axis of `signals`."""
        length = signals.shape[-1]
        return FRAMING.pack(
            signals=count,
            signal_stride=signal_stride,
            frames=self.frames(length),
            hop=self.hop,
            pad=self.pad,
            line=packed_line(length, signals.strides[-1], self.pad_mode, self.pad),
        )


class Stft(NamedTuple):
    """Frames to spectra. The window is kept as bytes, so that the plan is a value that can key a cache."""

    framing: Framing
    n_fft: int  # at least the frame's width
    window_bytes: bytes
    precision: Precision
    sample_dtype: DType
    output: Output
    exponent: float | None = None  # applied to the output
    mel: Bank | None = None  # applied after that, but before any decibels
    detrend: Detrend = None

    @property
    def window(self) -> Table:
        return np.frombuffer(self.window_bytes, self.precision.real)

    @property
    def is_complex(self) -> bool:
        return self.sample_dtype.kind == "c"

    @property
    def kind(self) -> Kind:
        return Kind.COMPLEX if self.is_complex else Kind.REAL_TO_HALF

    @property
    def bins(self) -> int:
        return self.n_fft if self.is_complex else self.n_fft // 2 + 1

    @property
    def frame_bytes(self) -> int:
        """What one frame takes while an unfused form works on it."""
        return max(self.n_fft, self.framing.hop) * self.precision.like(self.sample_dtype).itemsize

    @property
    def values_per_frame(self) -> int:
        return self.mel.n_mels if self.mel else self.bins

    @property
    def target_dtype(self) -> DType:
        return self.precision.complex if self.output == Output.SPECTRUM else self.precision.real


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
