"""Signals continued past both ends, in each of the ways that SciPy has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array
from ..engine.layout import View
from ..engine.operation import Chunk
from ..engine.per_element import bind_per_element
from ..engine.program import Builder, Runner
from ..maths.precision import precision_of
from ..maths.twiddles import Table
from ..targets.structs import INT64, pack_array
from .along import AlongAxis
from .line import packed_line
from .padding import Span, padded_span
from .periodic import folded

# Each is the samples of a mode of `numpy.pad`, some of them negated, plus multiples of the end samples.
PADDED_AS = {
    "constant": "constant",
    "symmetric": "symmetric",
    "reflect": "reflect",
    "edge": "edge",
    "wrap": "wrap",
    "antisymmetric": "symmetric",
    "antireflect": "reflect",
    "smooth": "constant",
    "line": "constant",
}

# These make a border from the end sample and those next to it. With short rows, they save `filtfilt` most of
# its time.
_NEAR_THE_END: dict[str, Callable[[Array, Array], Array]] = {
    "edge": lambda end, inner: end,
    "reflect": lambda end, inner: inner,
    "antireflect": lambda end, inner: 2 * end - inner,
}


class _Border(NamedTuple):
    signs: Table
    anchors: list[tuple[int, Table]]  # Each is a sample's index, and its weight at each position.


def _border(mode: str, positions: Table, length: int) -> _Border:
    last, ones = length - 1, np.ones(len(positions))
    if mode == "antisymmetric":
        return _Border(1 - positions // length % 2 * 2, [])
    if mode not in ("antireflect", "smooth", "line"):
        return _Border(ones, [])
    if last == 0:
        return _Border(0 * ones, [(0, ones)])
    if mode == "antireflect":
        turns = positions // last
        is_odd = turns % 2
        return _Border(1 - 2 * is_odd, [(0, is_odd - turns), (last, turns + is_odd)])
    # A straight line through two samples.
    first, second = (0, last) if mode == "line" else (0, 1) if positions[0] < 0 else (last - 1, last)
    share = (positions - first) / (second - first)
    return _Border(ones, [(first, 1 - share), (second, share)])


@dataclass(frozen=True)
class Extend(AlongAxis):
    mode: str
    pad: int  # Each end gets so many samples, and at least one.
    constant: complex = 0

    @property
    def is_linear(self) -> bool:
        return not self.constant

    @property
    def is_differentiable(self) -> bool:
        return True

    def outputs(self, length: int) -> int:
        return length + 2 * self.pad

    @property
    def is_local(self) -> bool:
        return self.mode not in ("wrap", "line")

    def chunk_for(self, length: int, start: int, stop: int) -> Chunk:
        """A piece at either end holds all that its border mirrors."""
        needed = self.pad + 2
        begin, end = max(0, min(start - self.pad, length - needed)), min(length, max(stop - self.pad, needed))
        return Chunk(slice(begin, end), slice(start - begin, stop - begin))

    def _borders(self, length: int) -> list[tuple[slice, _Border]]:
        steps = np.arange(self.pad)
        return [
            (slice(self.pad), _border(self.mode, steps - self.pad, length)),
            (slice(-self.pad, None), _border(self.mode, steps + length, length)),
        ]

    def _shares(self, length: int) -> Table:
        """Return the table of kernels/cuda/axes/extend.cu."""
        table = np.zeros((2 * self.pad, 3))
        for place, border in self._borders(length):
            table[place, : 1 + len(border.anchors)] = np.column_stack(
                [border.signs, *(each for _, each in border.anchors)]
            )
        return table

    def _bind_kernel(self, builder: Builder, x: View, out: View) -> None:
        length = x.shape[-1]
        anchors = [[index for index, _ in border.anchors] for _, border in self._borders(length)]
        # Most modes have one table for all rows that are longer than their borders.
        is_general = self.pad < length - 1 and self.mode != "line"
        table = builder.table(
            Extend._shares, precision_of(self.dtype).real, self, self.pad + 2 if is_general else length
        )
        bind_per_element(
            builder,
            "axes/extend",
            (x, table.last_axes(1), out),
            packed_line(length, 1, PADDED_AS[self.mode], self.pad),
            pack_array(INT64, [index for side in anchors for index in [*side, 0, 0][:2]]),
            self.pad,
            ANCHORS=len(anchors[0]),
        )

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        if runner.xp is not np and x.dtype == out.dtype and not self.constant and x.size:
            runner.run(self._bind_kernel, (x, out))
            return
        length, real = x.shape[-1], out.real.dtype
        out[..., self.pad : -self.pad] = x
        if self.pad < length and self.mode in _NEAR_THE_END:
            for inwards, outwards in (
                (x, out[..., self.pad - 1 :: -1]),
                (x[..., ::-1], out[..., -self.pad :]),
            ):
                outwards[...] = _NEAR_THE_END[self.mode](inwards[..., :1], inwards[..., 1 : self.pad + 1])
            return
        for start, (place, border) in zip((-self.pad, length), self._borders(length), strict=True):
            span = Span(start, start + self.pad, PADDED_AS[self.mode], self.pad)
            out[..., place] = padded_span(runner.xp, x, span, self.dtype) * runner.constant(
                border.signs, real
            )
            if self.constant:
                out[..., place] = self.constant
            for index, weights in border.anchors:
                out[..., place] += x[..., index, None] * runner.constant(weights, real)

    def transposed(self, runner: Runner, gradient: Array, length: int) -> Array:
        signed, borders, real = gradient.copy(), self._borders(length), gradient.real.dtype
        for place, border in borders:
            signed[..., place] *= runner.constant(border.signs, real)
        result = folded(runner, signed, self.pad, length, PADDED_AS[self.mode])
        for place, border in borders:
            for index, weights in border.anchors:
                result[..., index] += (gradient[..., place] * runner.constant(weights, real)).sum(axis=-1)
        return result
