"""A polyphase filter bank, whose channels are evenly spaced and each decimated by their number."""

from typing import NamedTuple, Protocol

from ..arrays.frozen import FrozenArray
from ..arrays.kinds import DType
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..frames.plan import Framing
from ..maths.precision import Precision, precision_of
from ..maths.twiddles import Table


class ChannelizerKernel(Protocol):
    def __call__(self, builder: Builder, batch: BatchAxis, signals: View, channels: View, /) -> None:
        """Add the launch from signals to their contiguous (frames, channels)."""


class Channelizer(NamedTuple):
    prototype: FrozenArray  # It is real, of the shape (taps, channels).
    sample_dtype: DType

    @property
    def kernel_type(self) -> type[ChannelizerKernel]:
        return ChannelizerKernel

    @property
    def taps(self) -> int:
        return self.prototype.shape[0]

    @property
    def channels(self) -> int:
        return self.prototype.shape[1]

    @property
    def precision(self) -> Precision:
        return precision_of(self.sample_dtype)

    @property
    def framing(self) -> Framing:
        return Framing(self.channels, self.channels)

    def weights(self) -> Table:
        """Return the taps as (frames back, place in that frame). The first tap meets the latest sample."""
        return self.prototype.values()[:, ::-1]
