"""Finds a kernel's main loop in its disassembly, and the loads that it waits for alone."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from gpudsp.sim.nvrtc import compile_source

_INSTRUCTION = re.compile(r"/\*([0-9a-f]+)\*/\s+(?:@!?\w+\s+)?([A-Z0-9]+)([^;\s]*)([^;]*);")
_FLOATING = ("FADD", "FMUL", "FFMA", "DADD", "DMUL", "DFMA", "MUFU")


class Instruction(NamedTuple):
    address: int
    opcode: str
    branches_to: int | None
    writes: frozenset[int]  # the registers of a load
    reads: frozenset[int]


def disassembler() -> str | None:
    """From the CUDA toolkit, or from NVIDIA's wheel, which does not put it on the path."""
    package = importlib.util.find_spec("nvidia")
    roots = package.submodule_search_locations or [] if package else []
    in_wheels = (str(path) for root in roots for path in Path(root).glob("*/bin/nvdisasm*"))
    return shutil.which("nvdisasm") or next(in_wheels, None)


def disassembly(source: str, architecture: int) -> str | None:
    """None if there is no disassembler."""
    program = disassembler()
    if program is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        cubin = Path(folder, "kernel.cubin")
        cubin.write_bytes(compile_source(source, architecture, ("--std=c++17",)).cubin)
        return subprocess.run([program, "-c", cubin], check=True, capture_output=True, text=True).stdout


def _registers(opcode: str, modifiers: str, operands: str) -> tuple[frozenset[int], frozenset[int]]:
    """The registers that a global load fills, and those that any instruction reads."""
    first, _, rest = operands.partition(",")
    results, sources = (re.findall(r"\bR(\d+)", text) for text in (first, rest))
    if opcode.startswith("ST"):
        return frozenset(), frozenset(map(int, results + sources))
    words = 4 if ".128" in modifiers else 2 if ".64" in modifiers else 1
    loaded = range(int(results[0]), int(results[0]) + words) if opcode == "LDG" and results else ()
    return frozenset(loaded), frozenset(map(int, sources))


def parse(listing: str) -> list[Instruction]:
    labels = re.findall(r"^(\.L\w+):\s+(?:\.L\w+:\s+)*/\*([0-9a-f]+)\*/", listing, re.MULTILINE)
    addresses = {label: int(address, 16) for label, address in labels}
    instructions = []
    for address, opcode, modifiers, operands in _INSTRUCTION.findall(listing):
        label = re.search(r"\.L\w+", operands.partition("`")[2]) if opcode == "BRA" else None
        target = label and addresses.get(label[0])
        instructions.append(
            Instruction(int(address, 16), opcode, target, *_registers(opcode, modifiers, operands))
        )
    return [instruction for instruction in instructions if instruction.opcode != "NOP"]


def _floating(instructions: list[Instruction]) -> int:
    return sum(instruction.opcode in _FLOATING for instruction in instructions)


def _main_loop(listing: str) -> list[Instruction]:
    kernel = parse(listing)
    loops = [
        [each for each in kernel if branch.branches_to <= each.address <= branch.address]
        for branch in kernel
        if branch.branches_to is not None and branch.branches_to < branch.address
    ]
    return min((loop for loop in loops if 2 * _floating(loop) > _floating(kernel)), key=len, default=kernel)


def main_loop(listing: str) -> int:
    """The instructions of the smallest loop with most of the arithmetic, or else of the whole kernel.

    Paths that are seldom taken count too, if they lie inside it.
    """
    return len(_main_loop(listing))


def lone_loads(listing: str) -> int:
    """The main loop's global loads that are waited for with no other begun since the last wait."""
    begun: list[frozenset[int]] = []
    count = 0
    for instruction in _main_loop(listing):
        if any(instruction.reads & registers for registers in begun):
            count += len(begun) == 1
            begun = []
        if instruction.writes:
            begun.append(instruction.writes)
    return count
