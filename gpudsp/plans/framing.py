"""How signals are padded and cut into frames, and what is kept of each frame's spectrum."""

import struct
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .precision import DType, Precision
from .structs import pack
from .transform import Kind
from .twiddles import Table

PAD_MODES = ("constant", "reflect", "symmetric", "edge", "wrap", "linear_ramp")
POWER_FLOOR = 1e-10  # as in kernels/common/levels.h

# The kernels convert these as they load them; the order is that of SampleType in kernels/cpu/operations.h.
INTEGER_SAMPLES = {
    np.dtype(np.int16): "short",
    np.dtype(np.int32): "int",
    np.dtype(np.int8): "signed char",
    np.dtype(np.uint8): "unsigned char",
}


class Output(IntEnum):
    """As in kernels/common/levels.h."""

    SPECTRUM = 0
    MAGNITUDE = 1
    POWER = 2
    DECIBELS = 3


class Framing(NamedTuple):
    n_fft: int
    hop: int
    pad: int  # samples added at each end
    pad_mode: str

    def frames(self, length: int) -> int:
        return 1 + (length + 2 * self.pad - self.n_fft) // self.hop

    def packed(self, shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int) -> bytes:
        """The Framing struct of kernels/common/framing.h, for signals of shape (signals, length)."""
        signals, length = shape
        element_strides = (stride // itemsize for stride in strides)
        return pack(
            signals,
            self.frames(length),
            self.hop,
            self.pad,
            length,
            *element_strides,
            border(self.pad_mode, length, self.pad),
        )


def border(mode: str, length: int, pad: int) -> bytes:
    """The Border struct that gives `numpy.pad`'s mode."""
    length = min(length, pad + 1)  # the padding reaches no further, and the fields stay within 32 bits
    period, lag, turn = {
        "reflect": (max(2 * length - 2, 1), 0, 2 * length - 2),
        "symmetric": (2 * length, 1, 2 * length - 1),
        "wrap": (length, 1, 2 * length),
    }.get(mode, (1, 0, 0))
    reach = {"constant": 0, "linear_ramp": pad}.get(mode, pad + 1)
    return struct.pack("=6I", period, lag, turn, mode == "wrap", reach, mode == "linear_ramp")


class Stft(NamedTuple):
    """Frames to spectra. The window is kept as bytes, so that the plan is a value that can key a cache."""

    framing: Framing
    window_bytes: bytes
    precision: Precision
    sample_dtype: DType
    output: Output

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
        return self.framing.n_fft if self.is_complex else self.framing.n_fft // 2 + 1

    @property
    def target_dtype(self) -> DType:
        return self.precision.complex if self.output == Output.SPECTRUM else self.precision.real
