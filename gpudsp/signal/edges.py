"""What lies beyond a signal's ends when it is filtered or resampled."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array

EDGES = {"zeros": "constant", "reflect": "reflect"}  # Each has its mode of `numpy.pad`.


def pad_mode_of(edges: Option) -> str:
    return EDGES[arguments.choice("edges", edges, EDGES)]


def reflected_blocks(blocks: Iterable[Array], before: int, after: int) -> Iterator[Array]:
    """Blocks (channels, time) with so many samples mirrored at each end. The last has all of the `after`."""
    held = None
    for block in blocks:
        held = block if held is None else np.concatenate([held, block], axis=1)
        if held.shape[1] > max(before, after) + 1:
            yield np.pad(held, [(0, 0), (before, 0)], "reflect")[:, : -after - 1]
            held, before = held[:, -after - 1 :], 0
    if held is not None:
        yield np.pad(held, [(0, 0), (before, after)], "reflect")
