"""Runs a kernel: schedules its basic blocks over all threads at once, and enforces its barriers."""

import math
from collections.abc import Sequence

import numpy as np

from .arithmetic import TYPES, Values
from .counters import Counters
from .decode import Decoder, State, access_bytes, unknown
from .memory import Allocation, GlobalMemory, SharedMemory
from .ptx import Entry, Instruction
from .threads import WARP, Dimensions, Threads

# This is enough to hide Python's overhead, and few enough for the registers to stay in the cache.
_THREADS_AT_ONCE = 1 << 14
_BARRIERS = 16  # A block has so many.


class Machine:
    def __init__(self, entry: Entry) -> None:
        self.entry, self._decoder = entry, Decoder(entry)
        self._steps = [
            [self._decoder.step(instruction) for instruction in block.body] for block in entry.blocks
        ]
        self._rank = _reverse_postorder(entry)

    def _narrowest_store(self, space: str) -> int:
        stores = (
            i
            for block in self.entry.blocks
            for i in block.body
            if i.name == "st" and space in i.modifiers and i.modifiers[-1] in TYPES
        )
        return min(map(access_bytes, stores), default=16)

    def run(
        self,
        grid: Dimensions,
        block: Dimensions,
        blocks: Values,
        shared_bytes: int,
        parameters: bytes,
        allocations: Sequence[Allocation],
    ) -> Counters:
        """Run the `blocks` of the grid, given by their flat indices."""
        counters = Counters()
        global_memory = GlobalMemory(allocations, self._narrowest_store("global"), counters)
        at_once = max(1, _THREADS_AT_ONCE // max(math.prod(block), WARP))
        for first in range(0, len(blocks), at_once):
            batch = blocks[first : first + at_once]
            shared = SharedMemory(
                len(batch),
                self.entry.static_shared_bytes + shared_bytes,
                self._narrowest_store("shared"),
                counters,
            )
            state = State(
                Threads(self.entry.name, grid, block, batch, first),
                parameters,
                {"global": global_memory, "shared": shared},
            )
            with np.errstate(all="ignore"):
                self._run_to_end(state, counters)
        counters.dram_bytes = global_memory.dram_bytes()
        return counters

    def _run_to_end(self, state: State, counters: Counters) -> None:
        threads = state.threads
        ready: dict[int, Values] = {0: threads.alive}
        waiting: dict[int, Values] = {}
        while ready:
            # The earliest block first, so that threads which parted meet again where their paths join.
            index = min(ready, key=self._rank.__getitem__)
            active, end = ready.pop(index), self.entry.blocks[index].end
            threads.activate(active)
            for step in self._steps[index]:
                step(state)
            counters.count_instructions(active, self.entry.blocks[index])
            if end is None:
                _join(ready, index + 1, active)
                continue
            taken = (
                active
                if end.guard is None
                else active & self._decoder.reader(end.guard, TYPES["pred"])(threads)
            )
            _join(ready, index + 1, active & ~taken)
            if end.name == "bra":
                _join(ready, self.entry.labels[end.operands[0]], taken)
            elif end.name in ("ret", "exit"):
                threads.alive = threads.alive & ~taken
            elif self._meeting_size(threads, end) is None:
                unknown(threads, end)
            else:
                _join(waiting, index, taken)
            if waiting and not ready:
                self._release(threads, waiting, ready)

    def _release(self, threads: Threads, waiting: dict[int, Values], ready: dict[int, Values]) -> None:
        """Let through each warp or block that is complete at its barrier. If none is, none ever will be."""
        for index in list(waiting):
            arrived, end = waiting.pop(index), self.entry.blocks[index].end
            threads.activate(arrived)
            size = end and self._meeting_size(threads, end)
            assert size, "threads wait only at barriers that are known"
            complete = arrived & np.repeat((arrived == threads.exists).reshape(-1, size).all(axis=1), size)
            threads.synchronise(complete, size)
            _join(ready, index + 1, complete)
            _join(waiting, index, arrived & ~complete)
        if not ready:
            index, arrived = next(iter(waiting.items()))
            threads.fault(
                int(arrived.argmax()),
                f"divergent barrier: `{self.entry.blocks[index].end}` waits for threads that exited or "
                "are at another",
            )

    def _meeting_size(self, threads: Threads, barrier: Instruction) -> int | None:
        """Return how many threads meet at a barrier, or None if its form is not known.

        They are a whole block, a whole warp, or neighbouring warps whose barrier is numbered after them.
        """
        form = barrier.modifiers, barrier.operands
        if form == (("sync",), ("0",)):
            return threads.per_block
        if form == (("warp", "sync"), ("-1",)):
            return WARP
        if barrier.modifiers != ("sync",) or len(barrier.operands) != 2 or not barrier.operands[1].isdigit():
            return None
        size = int(barrier.operands[1])
        if size % WARP or threads.per_block % size or threads.per_block // size >= _BARRIERS:
            return None
        numbers = threads.of_active(self._decoder.reader(barrier.operands[0], TYPES["s32"])(threads))
        return size if (numbers == 1 + threads.indices % threads.per_block // size).all() else None


def _join(masks: dict[int, Values], index: int, mask: Values) -> None:
    if mask.any():
        masks[index] = masks[index] | mask if index in masks else mask


def _reverse_postorder(entry: Entry) -> dict[int, int]:
    """Rank each block by control flow, and by the text's order where that leaves a choice."""
    finished: list[int] = []
    seen, stack = {0}, [(0, sorted(entry.successors(0)))]
    while stack:
        index, successors = stack[-1]
        if not successors:
            finished.append(index)
            stack.pop()
        elif (successor := successors.pop()) not in seen:
            seen.add(successor)
            stack.append((successor, sorted(entry.successors(successor))))
    return {index: -order for order, index in enumerate(finished)}
