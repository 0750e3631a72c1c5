"""The late taps of a long filter's stream, in partitions whose cost does not grow with the history.

A level with blocks of B samples has taps from B on. So a block's outputs need only earlier blocks, and there
is no delay. Its products are spread over the chunks in which the next block arrives.
"""

import math

import numpy as np

from .. import fft
from .._core.arrays.contexts import ArrayContext
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import Array, DType
from .._core.cache import cached
from .._core.filters.plan import partition_spectra
from .._core.maths.factors import ceil_div
from .._core.maths.precision import precision_of

HEAD_TAPS = 1024  # Each chunk is convolved with so many at once.
_BLOCKS = (HEAD_TAPS, 16 * HEAD_TAPS)  # A longer block's transforms would stall a real-time callback.
_BYTES_AT_ONCE = 1 << 18  # So many bytes of products stay in the cache.


class History:
    """A stream's latest samples, which are appended without moving the others each time."""

    def __init__(self, like: Array, kept: int) -> None:
        self._kept, self._end, self.received = kept, kept, 0
        self.samples = np.zeros((*like.shape[:-1], 2 * kept), like.dtype)

    def append(self, new: Array) -> None:
        self.received += new.shape[-1]
        new = new[..., -self._kept :]
        if self._end + new.shape[-1] > 2 * self._kept:
            stays = self._kept - new.shape[-1]
            self.samples[..., :stays] = self.samples[..., self._end - stays : self._end]
            self._end = stays
        self.samples[..., self._end : self._end + new.shape[-1]] = new
        self._end += new.shape[-1]

    def between(self, start: int, stop: int) -> Array:
        shift = self._end - self.received
        return self.samples[..., start + shift : stop + shift]


@cached
def _responses(taps: FrozenArray, block: int, end: int, dtype: DType, is_complex: bool) -> FrozenArray:
    """Return the spectra (..., partitions, bins), the last partition first, to meet the blocks in order."""
    own = taps.values()[..., block:end]
    spectra = partition_spectra(frozen(own), 2 * block, block, is_complex)
    return frozen(spectra[..., ::-1, :].astype(dtype))


class Partitions:
    def __init__(
        self, context: ArrayContext, taps: FrozenArray, block: int, end: int, history: History
    ) -> None:
        dtype = np.result_type(history.samples.dtype, np.complex64 if taps.dtype.kind == "c" else np.float32)
        self._block, self._history, self._is_complex = block, history, dtype.kind == "c"
        self._responses = context.constant(
            _responses(taps, block, end, precision_of(dtype).complex, self._is_complex)
        )
        *_, self._count, bins = self._responses.shape
        # The blocks' spectra lie in a ring. That of the block before number n is at n % count.
        self._spectra = context.xp.zeros(
            (*history.samples.shape[:-1], self._count, bins), self._responses.dtype
        )
        shape = np.broadcast_shapes(self._spectra.shape, self._responses.shape)
        self._at_once = max(
            1, _BYTES_AT_ONCE // max(1, math.prod(shape) // self._count * self._spectra.itemsize)
        )
        self._number: int | None = None  # `_outputs` are those of this block.
        self._outputs: Array = None
        # For the next block, this sums the products of so many of the oldest spectra.
        self._sum, self._summed = 0, 0

    def add_to(self, out: Array, start: int) -> None:
        """Add its share of the outputs from `start` on, which end where the history does."""
        block, stop = self._block, self._history.received
        for number in range(start // block, ceil_div(stop, block)):
            if number != self._number:
                self._begin(number)
            first, last = max(start, number * block), min(stop, (number + 1) * block)
            out[..., first - start : last - start] += self._outputs[..., first % block :][..., : last - first]
        # By the block's end, all but the newest are summed.
        self._sum_up_to(ceil_div((self._count - 1) * ((stop - 1) % block), block))

    def _transform_before(self, number: int) -> None:
        samples = self._history.between((number - 2) * self._block, number * self._block)
        self._spectra[..., number % self._count, :] = (fft.fft if self._is_complex else fft.rfft)(samples)

    def _begin(self, number: int) -> None:
        # This happens at the start, or after a chunk that was convolved whole.
        if self._number != number - 1:
            for earlier in range(max(1, number - self._count + 1), number):
                self._transform_before(earlier)
            self._number, self._sum, self._summed = number - 1, 0, 0
        self._transform_before(number)
        self._sum_up_to(self._count)
        self._outputs = (fft.ifft if self._is_complex else fft.irfft)(self._sum)[..., self._block :]
        self._number, self._sum, self._summed = number, 0, 0

    def _sum_up_to(self, wanted: int) -> None:
        while self._number is not None and self._summed < wanted:
            place = (self._number + 2 + self._summed) % self._count
            count = min(wanted - self._summed, self._count - place, self._at_once)
            products = (
                self._spectra[..., place : place + count, :]
                * self._responses[..., self._summed : self._summed + count, :]
            )
            self._sum += products[..., 0, :] if count == 1 else products.sum(axis=-2)
            self._summed += count


def levels_of(context: ArrayContext, taps: FrozenArray, history: History) -> list[Partitions]:
    count = taps.shape[-1]
    blocks = [block for block in _BLOCKS if 2 * block <= count]
    return [
        Partitions(context, taps, block, end, history)
        for block, end in zip(blocks, [*blocks[1:], count], strict=True)
    ]


def history_for(like: Array, taps: int) -> History:
    """Enough to make a level's spectra anew, from the start of a chunk of up to `taps` samples."""
    return History(like, 2 * taps + 3 * max(block for block in _BLOCKS if 2 * block <= taps))
