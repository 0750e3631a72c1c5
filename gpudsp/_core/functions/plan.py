"""A frame function between its analysis and its ending."""

from enum import IntEnum, StrEnum, auto
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType
from ..engine.layout import View, batch_of
from ..engine.program import Builder
from ..frames.plan import Framing, Stft
from ..maths.twiddles import Table
from ..stored import stored_as
from ..synthesis.plan import Istft, overlap_sum
from ..targets.structs import INT64, NUMBER, Struct, packed_number
from .graph import Graph

PLACES = Struct("Places", inner_items=INT64, outer=INT64, inner=INT64, frame=INT64, value=INT64)
ENVELOPE = Struct("Envelope", overlap=INT64, least=NUMBER)


class Ending(IntEnum):
    """What becomes of the frames' results, numbered as in kernels/common/functions/ending.h."""

    STORE = 0
    SUM = 1  # They are summed over the frames.
    FILTER = 2  # They are spectra, and go through the inverse STFT.
    ADJOINT = 3  # They are the gradients of spectra, and go back through the analysis and its padding.


class Axes(StrEnum):
    """The axes that an input or a result has after those of the batch."""

    NONE = auto()
    VALUES = auto()
    FRAMES = auto()
    VALUES_AND_FRAMES = auto()
    MATRIX = auto()  # It has no batch.


def has_values(axes: Axes) -> bool:
    return axes in (Axes.VALUES, Axes.VALUES_AND_FRAMES)


def has_frames(axes: Axes) -> bool:
    return axes in (Axes.FRAMES, Axes.VALUES_AND_FRAMES)


def own_axis_count(axes: Axes) -> int:
    return 2 if axes == Axes.MATRIX else has_values(axes) + has_frames(axes)


@stored_as("input")
class Input(NamedTuple):
    name: str
    axes: Axes
    is_complex: bool
    table: FrozenArray | None = None  # If it is None, the input is one of the call's arrays.


class InputLayout(NamedTuple):
    """What a kernel must know of an input before it is made."""

    varies: bool  # It has other values in each frame.
    step: int  # Its values lie so many Reals apart. It is zero if they are not neighbours.


class Sources(NamedTuple):
    """A frame function's arrays, or their views, shapes or numbers."""

    signals: tuple[Any, ...]
    lengths: Any
    inputs: tuple[Any, ...]


class FunctionKernel(Protocol):
    def __call__(self, builder: Builder, sources: Sources, numbers: tuple[float, ...], out: View, /) -> None:
        """Add the launches.

        The signals are (count, samples), and any lengths contiguous. An input is (..., frames, values), with
        a batch that two strides describe, or a matrix. So is the result, unless it is a signal.
        """


class FrameFunction(NamedTuple):
    analysis: Stft
    windows: tuple[bytes, ...]  # Each signal has its own, in double.
    graph: Graph
    ending: Ending
    synthesis: Istft | None = None  # It is given for a filter and its pullbacks.
    # The last signal is the gradient of a filter's result. It is read as the inverse's adjoint reads it.
    reads_gradient: bool = False
    ending_window: bytes = b""  # This weighs each frame's inverse transform, in double.
    layouts: tuple[InputLayout, ...] = ()  # Only a kernel needs them.

    @property
    def kernel_type(self) -> type[FunctionKernel]:
        return FunctionKernel

    @property
    def makes_signals(self) -> bool:
        return self.ending in (Ending.FILTER, Ending.ADJOINT)

    @property
    def result_dtype(self) -> DType:
        precision = self.analysis.precision
        is_complex = self.analysis.is_complex if self.makes_signals else self.graph.is_complex
        return precision.complex if is_complex else precision.real

    def is_gradient(self, signal: int) -> bool:
        return self.reads_gradient and signal == len(self.windows) - 1

    def framing_of(self, signal: int) -> Framing:
        framing = self.analysis.framing
        return framing._replace(pad_mode="constant") if self.is_gradient(signal) else framing

    @property
    def result_framing(self) -> Framing:
        """A filter drops what falls on the border, where an adjoint folds it back."""
        framing = self.analysis.framing
        return framing if self.ending == Ending.ADJOINT else framing._replace(pad_mode="constant")

    def packed_envelope(self) -> bytes:
        inverse = self.synthesis
        overlap, least = (inverse.overlap, least_sum(inverse)) if inverse else (0, 0.0)
        return ENVELOPE.pack(overlap=overlap, least=packed_number(least))


def least_sum(inverse: Istft) -> float:
    """Return the sum of windows under which a sample is lost in the transform's rounding."""
    return inverse.least_share * float(abs(np.frombuffer(inverse.product_bytes)).max())


def steady_window(inverse: Istft) -> Table:
    """Return the synthesis window with the gain that all samples get, but those near a signal's ends."""
    sums = overlap_sum(np.frombuffer(inverse.product_bytes), inverse.hop)
    return np.asarray(np.frombuffer(inverse.window_bytes) / np.resize(sums, inverse.n_fft))


def window_products(inverse: Istft, spare: int = 0) -> Table:
    """Return the two windows' product, with zeros up to whole hops and `spare` more."""
    return np.pad(np.frombuffer(inverse.product_bytes), (0, -inverse.n_fft % inverse.hop + spare))


def batch_axes_of(view: Array) -> list[tuple[int, int]]:
    """Return the size and stride of the fewest axes that describe the batch of (..., frames, values)."""
    return [(axis.size, axis.source) for axis in batch_of(view, view, view, (2, 2, 2))]


def packed_places(view: View) -> bytes:
    """Pack the strides of (..., frames, values) in Reals. A matrix's rows stand in place of the frames."""
    parts = 1 + (view.dtype.kind == "c")
    (_, outer), (inner_items, inner) = [(1, 0), (1, 0), *batch_axes_of(view)][-2:]
    frame, value = (parts * stride for stride in view.strides[-2:])
    return PLACES.pack(
        inner_items=inner_items, outer=parts * outer, inner=parts * inner, frame=frame, value=value
    )
