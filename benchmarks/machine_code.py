"""Finds a kernel's main loop in its disassembly."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from gpudsp.sim.nvrtc import compile_source

_INSTRUCTION = re.compile(r"/\*([0-9a-f]+)\*/\s+(?:@!?\w+\s+)?([A-Z0-9]+)([^;]*);")
_FLOATING = ("FADD", "FMUL", "FFMA", "DADD", "DMUL", "DFMA", "MUFU")


class Instruction(NamedTuple):
    address: int
    opcode: str
    branches_to: int | None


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


def parse(listing: str) -> list[Instruction]:
    labels = re.findall(r"^(\.L\w+):\s+(?:\.L\w+:\s+)*/\*([0-9a-f]+)\*/", listing, re.MULTILINE)
    addresses = {label: int(address, 16) for label, address in labels}
    instructions = []
    for address, opcode, operands in _INSTRUCTION.findall(listing):
        label = re.search(r"\.L\w+", operands.partition("`")[2]) if opcode == "BRA" else None
        instructions.append(Instruction(int(address, 16), opcode, label and addresses.get(label[0])))
    return [instruction for instruction in instructions if instruction.opcode != "NOP"]


def _floating(instructions: list[Instruction]) -> int:
    return sum(instruction.opcode in _FLOATING for instruction in instructions)


def main_loop(listing: str) -> int:
    """The instructions of the smallest loop with most of the arithmetic, or else of the whole kernel.

    Paths that are seldom taken count too, if they lie inside it.
    """
    kernel = parse(listing)
    loops = [
        [each for each in kernel if branch.branches_to <= each.address <= branch.address]
        for branch in kernel
        if branch.branches_to is not None and branch.branches_to < branch.address
    ]
    return min((len(loop) for loop in loops if 2 * _floating(loop) > _floating(kernel)), default=len(kernel))
