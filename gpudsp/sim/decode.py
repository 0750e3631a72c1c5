"""Turns each instruction of a basic block's body into a function of the machine's state."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .arithmetic import TYPES, DType, Unsupported, Values, flush_subnormals, operation
from .memory import Access, GlobalMemory, SharedMemory
from .ptx import Entry, Instruction
from .threads import WARP, Threads

_ADDRESS = re.compile(r"\[([%$\w]+)(?:\+(-?\d+))?\]")
_CACHE_HINTS = {"nc", "volatile", "ca", "cg", "cs", "wb"}


class State(NamedTuple):
    threads: Threads
    parameters: bytes
    memories: Mapping[str, GlobalMemory | SharedMemory]


Step = Callable[[State], None]
Reader = Callable[[Threads], Values]


def access_bytes(instruction: Instruction) -> int:
    return TYPES[instruction.modifiers[-1]].itemsize * _vector_length(instruction)


def _vector_length(instruction: Instruction) -> int:
    return 4 if "v4" in instruction.modifiers else 2 if "v2" in instruction.modifiers else 1


def _elements(operand: str) -> list[str]:
    return [element.strip() for element in operand.strip("{}").split(",")]


class Decoder:
    def __init__(self, entry: Entry) -> None:
        self._entry = entry
        instructions = [instruction for block in entry.blocks for instruction in block.body]
        # Most registers are only ever written by instructions that flush, and need no second flush on
        # reading.
        self._unflushed = {
            name
            for i in instructions
            if "ftz" not in i.modifiers and i.operands
            for name in _elements(i.operands[0])
        }
        self._known = {name for i in instructions if i.operands for name in _elements(i.operands[0])}
        operands = " ".join(operand for i in instructions for operand in i.operands)
        self._mentions = Counter(re.findall(r"%\w+", operands))

    def step(self, instruction: Instruction) -> Step:
        try:
            step = self._unguarded(instruction)
        except Unsupported:
            return lambda state: unknown(state.threads, instruction)
        return step if instruction.guard is None else self._guarded(step, instruction.guard)

    def reader(self, operand: str, dtype: DType) -> Reader:
        if operand.startswith("!"):
            negated = self.reader(operand[1:], dtype)
            return lambda threads: ~negated(threads)
        if operand in self._known or re.fullmatch(
            r"%(n?(tid|ctaid)\.[xyz]|laneid|(r|rd|rs|f|fd|p)\d+)", operand
        ):
            return lambda threads: threads.read(operand, dtype)
        if re.fullmatch(r"0[fFdD][0-9A-Fa-f]+", operand):
            bits = int(operand[2:], 16)
        elif re.fullmatch(r"-?(0[xX][0-9A-Fa-f]+|\d+)U?", operand):
            bits = int(operand.rstrip("U"), 0)
        elif operand in self._entry.addresses:
            bits = self._entry.addresses[operand]
        else:
            raise Unsupported
        constant = np.array([bits % (1 << 8 * dtype.itemsize)], f"u{dtype.itemsize}")
        constant = constant != 0 if dtype.kind == "b" else constant.view(dtype)
        return lambda threads: constant

    def _guarded(self, step: Step, guard: str) -> Step:
        holds = self.reader(guard, TYPES["pred"])

        def run(state: State) -> None:
            threads, active = state.threads, state.threads.active
            threads.activate(active & holds(threads))
            if len(threads.indices):
                step(state)
            threads.activate(active)

        return run

    def _unguarded(self, instruction: Instruction) -> Step:
        if instruction.name in ("ld", "st"):
            return self._load_or_store(instruction)
        if instruction.name == "shfl":
            return self._shuffle(instruction)
        if instruction.name == "mov" and "{" in "".join(instruction.operands):
            return self._pack_or_unpack(instruction)
        function, inputs, flushes = operation(instruction.name, instruction.modifiers)
        target, *sources = instruction.operands
        if len(sources) != len(inputs) or "|" in target:
            raise Unsupported
        readers = [
            _flushing(self.reader(source, dtype))
            if flushes and dtype == np.float32 and source in self._unflushed
            else self.reader(source, dtype)
            for source, dtype in zip(sources, inputs, strict=True)
        ]

        def run(state: State) -> None:
            threads = state.threads
            result = function(*[read(threads) for read in readers])
            threads.write(
                target, flush_subnormals(result) if flushes and result.dtype == np.float32 else result
            )

        return run

    def _shuffle(self, instruction: Instruction) -> Step:
        """Lanes of a whole warp trade with those whose numbers differ in some bits."""
        if instruction.modifiers != ("sync", "bfly", "b32"):
            raise Unsupported
        targets, *sources = instruction.operands
        value, bits, last_lane, members = (self.reader(source, TYPES["s32"]) for source in sources)

        def run(state: State) -> None:
            threads = state.threads
            if (threads.of_active(last_lane(threads)) != WARP - 1).any():
                unknown(threads, instruction)
            in_whole_warps = np.repeat(threads.active.reshape(-1, WARP).all(axis=1), WARP)
            is_partial = ~(in_whole_warps & (members(threads) == -1)) & threads.active
            if is_partial.any():
                threads.fault(int(is_partial.argmax()), f"`{instruction}` is not run by a whole warp")
            partners = np.arange(threads.count) ^ bits(threads) % WARP
            threads.write(targets.partition("|")[0], np.broadcast_to(value(threads), threads.count)[partners])

        return run

    def _pack_or_unpack(self, instruction: Instruction) -> Step:
        whole = TYPES[instruction.modifiers[-1]]
        targets, sources = map(_elements, instruction.operands)
        part = np.dtype(f"u{whole.itemsize // max(len(targets), len(sources))}")
        readers = [self.reader(source, part if len(sources) > 1 else whole) for source in sources]

        def run(state: State) -> None:
            joined = np.stack(np.broadcast_arrays(*[read(state.threads) for read in readers]), axis=1)
            for target, values in zip(
                targets, joined.view(part if len(targets) > 1 else whole).T, strict=True
            ):
                state.threads.write(target, values.copy())

        return run

    def _load_or_store(self, instruction: Instruction) -> Step:
        is_store = instruction.name == "st"
        first, second = instruction.operands[:2]
        registers, place = (second, first) if is_store else (first, second)
        spaces = set(instruction.modifiers[:-1]) - _CACHE_HINTS - {"v2", "v4"}
        address = _ADDRESS.fullmatch(place)
        if (
            address is None
            or instruction.modifiers[-1] not in TYPES
            or spaces not in ({"global"}, {"shared"}, {"param"})
        ):
            raise Unsupported
        dtype, space, names = TYPES[instruction.modifiers[-1]], spaces.pop(), _elements(registers)
        base, offset = address[1], int(address[2] or 0)
        if space == "param":
            if is_store:
                raise Unsupported
            return self._load_parameter(names, dtype, self.reader(base, TYPES["s64"]), offset)
        pointer = self.reader(base, TYPES["s64" if space == "global" else "s32"])
        readers = [self.reader(name, dtype) for name in names] if is_store else []
        # The compiler may widen a load to a vector, of which some parts are never used.
        unused = [part for part, name in enumerate(names) if not is_store and self._mentions[name] == 1]

        def run(state: State) -> None:
            threads = state.threads
            addresses = threads.of_active(pointer(threads) + offset).astype(np.int64, copy=False)
            values = [threads.of_active(read(threads)) for read in readers] or None
            access = Access(
                threads, space, addresses, dtype, len(names), values, unused if len(names) > 1 else []
            )
            state.memories[space].perform(access)
            if not is_store:
                _write_loaded(threads, names, [threads.spread(part) for part in access.values])

        return run

    def _load_parameter(self, registers: list[str], dtype: DType, pointer: Reader, offset: int) -> Step:
        def run(state: State) -> None:
            elements = (pointer(state.threads) + offset) // dtype.itemsize + np.arange(len(registers))[
                :, None
            ]
            # Idle threads may hold any address.
            _write_loaded(
                state.threads, registers, np.frombuffer(state.parameters, dtype).take(elements, mode="clip")
            )

        return run


def _write_loaded(threads: Threads, registers: list[str], parts: Values | list[Values]) -> None:
    for register, values in zip(registers, parts, strict=True):
        # An integer load extends to the width of its register, which NVVM's names give.
        width = 8 if register.startswith("%rd") else 2 if register.startswith("%rs") else 4
        threads.write(
            register, values.astype(f"{values.dtype.kind}{width}") if values.itemsize < width else values
        )


def _flushing(read: Reader) -> Reader:
    return lambda threads: flush_subnormals(read(threads))


def unknown(threads: Threads, instruction: Instruction) -> None:
    threads.fault(threads.indices[0], f"unknown instruction `{instruction}`")
