"""Parses one entry of a PTX module into basic blocks."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

_STATEMENT = re.compile(
    r"(?P<label>[$\w]+):(?!:)|(?P<directive>\.[^;]*);|(?:@(?P<guard>!?%?\w+)\s+)?(?P<opcode>[a-z][\w.:]*)\s*(?P<operands>[^;]*);"
)
_OPERAND = re.compile(r"\{[^}]*\}|[^,\s][^,]*")
_VARIABLE = r"(?:\.align (\d+) )?\.([a-z])(\d+) (?:\.\w+ (?:\d+ )?)*([$\w]+)(?:\[(\d*)\])?"
_ENDS_A_BLOCK = ("bra", "ret", "exit", "bar", "barrier")
_ARITHMETIC = ("add", "sub", "mul", "fma", "div", "sqrt", "rsqrt", "rcp", "lg2", "ex2")


class Instruction(NamedTuple):
    name: str
    modifiers: tuple[str, ...]
    operands: tuple[str, ...]
    guard: str | None  # This is a predicate register, perhaps after "!".

    def __str__(self) -> str:
        return f"{'.'.join((self.name, *self.modifiers))} {', '.join(self.operands)}".strip()


@dataclass(frozen=True)
class Block:
    body: tuple[Instruction, ...]
    end: Instruction | None  # This is a branch, a return or a barrier. None falls through to the next block.

    @cached_property
    def floating_instructions(self) -> int:
        return sum(each.name in _ARITHMETIC and each.modifiers[-1] in ("f32", "f64") for each in self.body)


class Parameter(NamedTuple):
    name: str
    size: int
    kind: str  # It is "integer", which includes pointers, or "float" or "struct".

    @property
    def padded_size(self) -> int:
        return self.size + -self.size % 8


class Entry(NamedTuple):
    name: str
    parameters: tuple[Parameter, ...]
    blocks: tuple[Block, ...]
    labels: dict[str, int]
    addresses: dict[str, int]  # These locate parameters and shared variables, each in its own space.
    static_shared_bytes: int
    max_threads: int | None

    def successors(self, index: int) -> list[int]:
        end = self.blocks[index].end
        leaves = end is not None and end.name in ("bra", "ret", "exit") and end.guard is None
        targets = [self.labels[end.operands[0]]] if end and end.name == "bra" else []
        return targets + [index + 1] * (not leaves and index + 1 < len(self.blocks))


def parse(ptx: str, name: str) -> Entry:
    text = re.sub(r"//.*", "", ptx)
    match = re.search(
        rf"\.entry {re.escape(name)}\((.*?)\)(.*?)^\{{(.*?)^\}}\s*(?=^\.|\Z)", text, re.DOTALL | re.MULTILINE
    )
    if match is None:
        raise ValueError(f"the PTX has no entry named {name!r}")
    signature, attributes, body = match.groups()
    parameters = tuple(
        Parameter(
            label,
            int(bits) // 8 * int(count or 1),
            "struct" if count else "float" if kind == "f" else "integer",
        )
        for _, kind, bits, label, count in re.findall(rf"\.param {_VARIABLE}", signature)
    )
    bound = re.search(r"\.maxntid ([\d, ]+)", attributes)
    max_threads = math.prod(map(int, bound[1].split(","))) if bound else None
    addresses, static_shared_bytes = _shared_layout(text, body)
    addresses |= {
        parameter.name: sum(p.padded_size for p in parameters[:i]) for i, parameter in enumerate(parameters)
    }
    return Entry(name, parameters, *_basic_blocks(body), addresses, static_shared_bytes, max_threads)


def _basic_blocks(body: str) -> tuple[tuple[Block, ...], dict[str, int]]:
    blocks: list[Block] = []
    labels: dict[str, int] = {}
    run: list[Instruction] = []
    for statement in _STATEMENT.finditer(body):
        if statement["label"]:
            if run:
                blocks.append(Block(tuple(run), None))
                run = []
            labels[statement["label"]] = len(blocks)
        elif statement["opcode"]:
            name, *modifiers = statement["opcode"].split(".")
            operands = tuple(operand.strip() for operand in _OPERAND.findall(statement["operands"]))
            instruction = Instruction(name, tuple(modifiers), operands, statement["guard"])
            if name in _ENDS_A_BLOCK:
                blocks.append(Block(tuple(run), instruction))
                run = []
            else:
                run.append(instruction)
    blocks.append(Block(tuple(run), Instruction("ret", (), (), None)))
    return tuple(blocks), labels


def _shared_layout(module: str, body: str) -> tuple[dict[str, int], int]:
    """Static variables come first; every dynamic one starts where they end."""
    addresses, end = {}, 0
    used = [found for found in re.findall(rf"(\.extern )?\.shared {_VARIABLE}", module) if found[4] in body]
    for is_dynamic, alignment, _, bits, name, count in sorted(used, key=lambda found: bool(found[0])):
        addresses[name] = end = end + -end % int(alignment or int(bits) // 8)
        end += 0 if is_dynamic else int(bits) // 8 * int(count or 1)
    return addresses, end
