"""Effects work a block at a time, so that their spectra stay small, and in the cache."""

import math
from collections.abc import Callable, Iterable, Iterator

from .._core.arrays.kinds import Array
from .._core.engine.batches import cells_per_chunk
from .._core.engine.program import Runner
from .._core.engine.streaming import Stream
from ..spectral.options import SPECTRA, StftSettings
from ..spectral.streams import ForwardStream, InverseStream
from .frames import refuse_complex

_BYTES_FOR_EACH = 40  # A sample takes so many times its own size while its spectra are worked on.
_LEAST_HOPS = 16


def blocks_of(runner: Runner, x: Array, hop: int, growth: float = 1) -> Iterator[Array]:
    """Yield `x` in blocks that suit an effect whose result is `growth` times as long."""
    each = math.ceil(max(1, math.prod(x.shape[:-1])) * x.itemsize * _BYTES_FOR_EACH * max(1, growth))
    size = cells_per_chunk(runner.backend, each, least=max(hop, int(_LEAST_HOPS * hop / max(1, growth))))
    return (x[..., start : start + size] for start in range(0, x.shape[-1], size))


def gathered(runner: Runner, blocks: Iterable[Array], like: Array, length: int) -> Array:
    out, done = runner.empty((*like.shape[:-1], length), like.dtype), 0
    for block in blocks:
        out[..., done : done + block.shape[-1]] = block
        done += block.shape[-1]
    return out


def through_spectra(
    blocks: Iterable[Array], options: StftSettings, change: Stream, new_length: Callable[[int], int] = int
) -> Iterator[Array]:
    """Turn blocks of samples into other blocks, by way of a stream that changes their spectra."""
    forward, inverse, length = ForwardStream(options, SPECTRA), InverseStream(options, None), 0
    for block in blocks:
        refuse_complex(block)
        length += block.shape[-1]
        yield inverse.process(change.process(forward.process(block)))
    inverse.end_at(new_length(length))
    yield inverse.process(change.process(forward.flush()))
    yield inverse.process(change.flush())
    yield inverse.flush()
