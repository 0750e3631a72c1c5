"""What a launch costs, as counts. They are not timings."""

from dataclasses import dataclass

import numpy as np

from .arithmetic import Values
from .ptx import Block
from .threads import WARP, Threads

SECTOR_BYTES = 32
_BANK_BYTES = 4
_WAVEFRONT_BYTES = 128
_IDLE = -1


@dataclass
class Counters:
    dram_bytes: int = 0
    global_bytes: int = 0
    global_sector_bytes: int = 0
    shared_wavefronts: int = 0
    shared_wavefronts_ideal: int = 0
    warp_instructions: int = 0
    floating_instructions: int = 0

    def count_instructions(self, active: Values, block: Block) -> None:
        warps = int(np.count_nonzero(active.reshape(-1, WARP).any(axis=1)))
        self.warp_instructions += warps * (len(block.body) + (block.end is not None))
        self.floating_instructions += warps * block.floating_instructions

    def count_global(self, threads: Threads, addresses: Values, size: int) -> None:
        self.global_bytes += len(addresses) * size
        _, distinct = _distinct(threads, addresses // SECTOR_BYTES, WARP)
        self.global_sector_bytes += SECTOR_BYTES * int(np.count_nonzero(distinct))

    def count_shared(self, threads: Threads, addresses: Values, size: int) -> None:
        """A warp is served 128 bytes at a time: whole for 4-byte accesses, by halves for 8, quarters for 16.
        Each part takes as many wavefronts as its busiest bank has distinct words."""
        width = max(size, _BANK_BYTES)
        banks = _WAVEFRONT_BYTES // width
        words, distinct = _distinct(threads, addresses // width, banks)
        load = np.bincount(
            (np.arange(len(words))[:, None] * banks + words % banks)[distinct], minlength=words.size
        )
        wavefronts = load.reshape(-1, banks).max(axis=1)
        self.shared_wavefronts += int(wavefronts.sum())
        self.shared_wavefronts_ideal += int(np.count_nonzero(wavefronts))


def _distinct(threads: Threads, values: Values, lanes: int) -> tuple[Values, Values]:
    """The values of each run of `lanes` threads, sorted, and which are the first of their kind."""
    runs = np.sort(threads.spread(values, _IDLE).reshape(-1, lanes), axis=1)
    distinct = runs != _IDLE
    distinct[:, 1:] &= runs[:, 1:] != runs[:, :-1]
    return runs, distinct
