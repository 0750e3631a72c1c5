"""How signals are padded and cut into frames, and what is kept of each frame's spectrum."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Array, DType
from ..axes.line import LINE, packed_line
from ..axes.padding import Span
from ..engine.layout import BatchAxis, Sizes, View
from ..engine.program import Builder
from ..maths.precision import Precision
from ..maths.transform_kinds import Kind
from ..maths.twiddles import Table
from ..stored import stored_as
from ..targets.structs import INT64, NUMBER, POINTER, Struct, packed_number
from .levels import NO_LOGARITHM, Logarithm, Output
from .mel import Bank, SourceBank
from .windows import SourceWindow

# It is "constant", "linear", or a function of frames on the host.
Detrend = str | Callable[[Any], Any] | None
# These trends are fused, and frames.h and frames.cuh number them alike.
TRENDS = (None, "constant", "linear")

LONGEST_HOP = 1 << 56  # A kernel counts the samples of many hops in 64 bits.
DITHER_SPREAD = ((256**2 - 1) / 3) ** 0.5  # This is the standard deviation of a sum of four bytes.

CLIPPING = Struct(
    "Clipping",
    after=INT64,
    surplus=INT64,
    shortest=INT64,
    keeps_length=INT64,
    missing=INT64,
    fill=NUMBER,
    emphasis=NUMBER,
    frame_emphasis=NUMBER,
    dither=NUMBER,
    seed=INT64,
)
FRAMING = Struct(
    "Framing",
    signals=INT64,
    signal_stride=INT64,
    frames=INT64,
    hop=INT64,
    pad=INT64,
    line=LINE,
    clipping=CLIPPING,
    lengths=POINTER,
)
_set_sizes = FRAMING.setter("signals", "signal_stride", "line.length", "frames")


def resize_framing(packed: bytes, sizes: Sizes) -> bytes:
    """Return the packed framing with other sizes, whose outputs count frames."""
    return _set_sizes(packed, sizes.items, sizes.stride, sizes.length, sizes.outputs)


def scrambled(bits: Table) -> Table:
    """Return a hash of 32-bit integers, as in kernels/common/frames/clip.h."""
    bits = (bits ^ bits >> 16) * np.uint32(0x7FEB352D)
    bits = (bits ^ bits >> 15) * np.uint32(0x846CA68B)
    return np.asarray(bits ^ bits >> 16)


@stored_as("framing")
class Framing(NamedTuple):
    """Says how a signal is padded and cut into frames."""

    width: int  # A frame has so many samples.
    hop: int
    pad: int = 0  # So many samples are added at each end. A negative number leaves some out.
    pad_mode: str = "constant"
    after: int | None = None  # This is the end's own pad, if that differs.
    zeros: int = 0  # So many zeros follow the padding.
    emphasis: float = 0.0  # This share of each sample is taken from the next, before the padding.
    is_ragged: bool = False  # Each signal has a length of its own.
    shortest: int = 1  # A signal with fewer samples has no frames.
    fixed_length: int = 0  # Each signal is first cut to this length, or continued with zeros.
    fill: float = 0.0  # The frames beyond a signal's own get this value.
    # These two act on each frame: the noise before its trend is removed, and the emphasis after.
    dither: float = 0.0
    frame_emphasis: float = 0.0
    seed: int = 0

    @property
    def end_pad(self) -> int:
        return self.pad if self.after is None else self.after

    @property
    def borders(self) -> tuple[int, int]:
        """How many samples are made up before a signal and after it."""
        return max(0, self.pad), max(0, self.end_pad)

    @property
    def surplus(self) -> int:
        """What the padding leaves once the first frame is full."""
        return self.pad + self.end_pad + self.zeros - self.width

    @property
    def has_clips(self) -> bool:
        """Whether kernels need kernels/common/frames/clip.h to read its signals."""
        return bool(self.is_ragged or self.emphasis or self.fixed_length or self.dither)

    def frames(self, length: int) -> int:
        beyond_first = (self.fixed_length or length) + self.surplus
        return (
            1 + beyond_first // self.hop
            if beyond_first >= 0 and (self.shortest == 1 or length >= self.shortest)
            else 0
        )

    def frame_counts(self, lengths: Array) -> Array:
        """`frames` for an array of any kind."""
        return (1 + (lengths + self.surplus) // self.hop) * (lengths >= max(self.shortest, -self.surplus))

    def span_of(self, frames: slice) -> Span:
        """Return the samples that these frames hold."""
        start, last = (frame * self.hop - self.pad for frame in (frames.start, frames.stop - 1))
        return Span(start, last + self.width, self.pad_mode, *self.borders)

    def packed(self, signals: View, count: int, signal_stride: int) -> bytes:
        """For `count` signals along the last axis of `signals`."""
        length = self.fixed_length or signals.shape[-1]
        return FRAMING.pack(
            signals=count,
            signal_stride=signal_stride,
            frames=self.frames(length),
            hop=self.hop,
            pad=self.pad,
            line=packed_line(length, signals.strides[-1], self.pad_mode, *self.borders),
            clipping=_packed_clipping(self, length - signals.shape[-1]),
            lengths=0,
        )


@functools.lru_cache(maxsize=256)
def _packed_clipping(framing: Framing, missing: int) -> bytes:
    return CLIPPING.pack(
        after=framing.borders[1],
        surplus=framing.surplus,
        shortest=max(framing.shortest, -framing.surplus),
        keeps_length=framing.fixed_length > 0,
        missing=missing,
        fill=packed_number(framing.fill),
        emphasis=packed_number(framing.emphasis),
        frame_emphasis=packed_number(framing.frame_emphasis),
        dither=packed_number(framing.dither / DITHER_SPREAD),
        seed=framing.seed,
    )


class Extras(NamedTuple):
    """The arrays or views that a plan reads beside its signals. Each is None unless it is needed."""

    lengths: Array = None
    window: Array = None
    bank: Array = None

    @property
    def given(self) -> tuple[Array, ...]:
        return tuple([each for each in self if each is not None])


NO_EXTRAS = Extras()


class StftKernel(Protocol):
    def __call__(
        self, builder: Builder, batch: BatchAxis, signals: View, extras: Extras, values: View, /
    ) -> None:
        """Add the launches from signals to their frames' values, which are contiguous, as are any lengths."""


class Stft(NamedTuple):
    """Frames to spectra. The window is kept as bytes, so that the plan is a value that can key a cache."""

    framing: Framing
    n_fft: int  # It is at least the frame's width.
    window_bytes: bytes
    precision: Precision
    sample_dtype: DType
    output: Output
    exponent: float | None = None  # The output is raised to this power.
    mel: Bank | SourceBank | None = None  # Its filters are applied after that.
    detrend: Detrend = None
    log: Logarithm | None = None  # It is taken last.
    factors: FrozenArray | None = None  # They are complex, and each multiplies one bin of a spectrum.
    # It stands in place of `window_bytes`. A `SourceBank` needs one.
    source_window: SourceWindow | None = None
    is_band_major: bool = False  # Each band's frames lie together in the result, and not each frame's bands.

    @property
    def kernel_type(self) -> type[StftKernel]:
        return StftKernel

    @property
    def extra_dtypes(self) -> tuple[DType, ...]:
        """The dtypes of its `Extras`, in their order."""
        weights = (self.source_window is not None) + isinstance(self.mel, SourceBank)
        return (np.dtype(np.int64),) * self.framing.is_ragged + (self.precision.real,) * weights

    def extras(self, others: Sequence[Array]) -> Extras:
        """Name the sources that follow the signals."""
        return Extras(*others) if self.framing.is_ragged else Extras(None, *others)

    def in_c_order(self) -> "Stft":
        """Return the plan for a contiguous (..., bands, frames).

        Bins stay frame by frame, as librosa's do.
        """
        return self._replace(is_band_major=self.mel is not None)

    def of_one_clip(self) -> "Stft":
        return self._replace(framing=self.framing._replace(is_ragged=False), is_band_major=False)

    @property
    def bin_output(self) -> Output:
        """The output of a kernel, which can take the logarithm of a power as it finishes a bin."""
        return Output.LOG_POWER if self.log and not (self.mel or self.exponent) else self.output

    @property
    def logs_later(self) -> bool:
        return self.log is not None and self.bin_output != Output.LOG_POWER

    def packed_log(self) -> bytes:
        return (self.log or NO_LOGARITHM).packed(self.precision)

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
        """The memory that one frame takes while unfused steps work on it."""
        return max(self.n_fft, self.framing.hop) * self.precision.like(self.sample_dtype).itemsize

    @property
    def hop_bytes(self) -> int:
        return self.framing.hop * self.sample_dtype.itemsize

    @property
    def work_per_frame(self) -> float:
        """In floating operations, by the usual count for an FFT."""
        return (5 if self.is_complex else 2.5) * self.n_fft * math.log2(self.n_fft)

    @property
    def values_per_frame(self) -> int:
        return self.mel.n_mels if self.mel else self.bins

    @property
    def target_dtype(self) -> DType:
        return self.precision.complex if self.output == Output.SPECTRUM else self.precision.real


class FrameCutterKernel(Protocol):
    def __call__(self, builder: Builder, signals: View, window: View, frames: View, /) -> None:
        """Add the launches from signals (signals, samples) to their frames, detrended and windowed."""


class FrameCutter(NamedTuple):
    """The first step of an STFT whose frames are too long for its own kernel."""

    stft: Stft

    @property
    def kernel_type(self) -> type[FrameCutterKernel]:
        return FrameCutterKernel
