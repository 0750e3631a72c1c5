"""What the backward pass of a spectrogram needs, and the distances between two signals' magnitudes."""

from enum import IntEnum
from typing import NamedTuple, Protocol

from ..engine.layout import View
from ..engine.program import Builder
from ..targets.structs import INT64, NUMBER, Struct, packed_number
from .plan import Extras, Stft

STRIDES = Struct("Strides", signal=INT64, frame=INT64, value=INT64)
DISTANCE = Struct("Distance", floor=NUMBER, squares_logs=INT64, own_energy=INT64)


class Sum(IntEnum):
    """The sums over a signal's frames and values, numbered as in kernels/common/frames/sums.h."""

    SQUARED_DIFFERENCE = 0
    ABSOLUTE_DIFFERENCE = 1
    LOG_DISTANCE = 2
    FIRST_ENERGY = 3
    SECOND_ENERGY = 4


class Distance(NamedTuple):
    floor: float = 0.0  # Each bin's power is raised to at least this.
    squares_logs: bool = False  # If not, the logarithms' absolute difference is taken.
    # In a backward pass, this is the energy of the signal whose gradient is wanted.
    own_energy: Sum = Sum.FIRST_ENERGY

    def packed(self) -> bytes:
        return DISTANCE.pack(
            floor=packed_number(self.floor), squares_logs=self.squares_logs, own_energy=self.own_energy
        )


class BackwardKernel(Protocol):
    def __call__(
        self, builder: Builder, gradient: View, signals: View, others: View, extras: Extras, out: View, /
    ) -> None:
        """Add the launches from a `gradient` (signals, frames, values) to that of the signals.

        The `others` are laid out like the signals, and only a distance reads them. The gradient of spectra
        needs only the signals' shape.
        """


class Backward(NamedTuple):
    """A backward pass, which starts from the gradient of the frames' values or of a `distance`'s sums."""

    frames: Stft
    distance: Distance | None = None

    @property
    def kernel_type(self) -> type[BackwardKernel]:
        return BackwardKernel

    @property
    def is_fusable(self) -> bool:
        """Whether any backend's kernel could take it."""
        framing = self.frames.framing
        return not (self.frames.is_complex or framing.fixed_length or min(framing.pad, framing.end_pad) < 0)


def packed_strides(gradient: View) -> bytes:
    """Pack the strides of a gradient (signals, frames, values)."""
    signal, frame, value = gradient.strides
    return STRIDES.pack(signal=signal, frame=frame, value=value)
