"""Launches the kernels in kernels/cuda/iir."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine.layout import Batch, View, items_of
from ..engine.program import Builder
from ..maths.factors import ceil_div, next_power_of_two
from ..maths.twiddles import Table
from ..targets.cuda.hardware import WARP
from ..targets.cuda.runtime import NULL, Argument, Runtime, by_value
from .plan import Cascade, RecursionKernel, ZeroPhase, ZeroPhaseKernel
from .transitions import doubling_transitions

_WARP_LEVELS = 5  # The tree over a warp's nodes has so many levels.
_CARRY_THREADS, _MOST_SECTION_THREADS = 512, 256
_WARPS_TO_FILL = 4  # With rows for so many warps on each SM, a scan would not repay running twice.
_WARPS_OF_A_SCAN = 16  # Rows are cut into segments for about so many warps on each SM.
_SHORTEST_SCANNED, _SHORTEST_SEGMENT = 512, 64
_LONGER_SEGMENTS_TRIED = 6
# Carrying a state costs the square of its size. A long section's segments are at least so many states long,
# and beyond the largest state the transitions would take the host too long.
_STATES_IN_A_SEGMENT, _LARGEST_CARRIED = 8, 256
_LONGEST_MARGIN = 4096  # One thread filters a row's extension.
_EXTENSIONS = ("antireflect", "reflect", "edge")  # ends.cu numbers them alike.


class _Scan(NamedTuple):
    """Says how rows are cut into segments, whose states are the nodes of sweeps.cuh."""

    cascade: Cascade
    segment: int  # It is a power of two.
    segments: int

    @property
    def pitch(self) -> int:
        """A row has room for so many nodes."""
        return ceil_div(self.segments, WARP) * WARP

    @property
    def levels(self) -> int:
        return max(_WARP_LEVELS, (self.segments - 1).bit_length())

    def transitions(self) -> Table | None:
        return doubling_transitions(self.cascade, self.segment.bit_length() - 1, self.levels)


def _by_columns(cascade: Cascade, bits: int, levels: int, first_level: int) -> Table:
    matrices = doubling_transitions(cascade, bits, levels)
    assert matrices is not None, "only filters that have transitions are scanned"
    return matrices[first_level:].swapaxes(1, 2)


def _lags(cascade: Cascade) -> Table:
    """Return a long section's weights as long_section.cu reads them."""
    ((b, a),) = cascade.coefficients.values()
    return np.pad(np.column_stack([b, -a]), [(0, WARP), (0, 0)])


class _Buffers(NamedTuple):
    signals: int
    states: int
    nodes: int
    results: int


@dataclass(frozen=True)
class _RecursionKernel:
    runtime: Runtime
    cascade: Cascade

    def __call__(
        self,
        builder: Builder,
        batch: Batch,
        signals: View,
        states: View | None,
        results: View,
        runs_back: bool = False,
    ) -> None:
        cascade, items, length = self.cascade, items_of(batch), signals.shape[-1]
        scan = self._scan(items, length)
        job = by_value(cascade.packed(batch, signals, states, results, scan.segment if scan else length))
        nodes = scan and builder.scratch((items, scan.pitch, cascade.state_reals, 2), cascade.precision.real)
        buffers = _Buffers(*map(builder.buffer_of, (signals, states, nodes, results)))
        if cascade.is_held:
            run = functools.partial(self._run_in_threads, builder, buffers, job, items, scan, runs_back)
        else:
            rings = builder.scratch((items * (scan.segments if scan else 1), self._ring_size), cascade.dtype)
            run = functools.partial(self._run_in_blocks, builder, buffers, job, rings, scan)
        if scan:
            run(stores=False)
            self._carry(builder, buffers.nodes, items, scan)
        run(stores=True)

    def _scan(self, items: int, length: int) -> _Scan | None:
        cascade, multiprocessors = self.cascade, self.runtime.hardware.multiprocessors
        rows_in_a_warp = WARP if cascade.is_held else 1
        if (
            items >= multiprocessors * _WARPS_TO_FILL * rows_in_a_warp
            or cascade.state_reals > _LARGEST_CARRIED
        ):
            return None
        if length <= _SHORTEST_SCANNED:
            return None
        to_fill = ceil_div(items * length, multiprocessors * _WARPS_OF_A_SCAN * rows_in_a_warp)
        if cascade.is_held:  # A row takes whole warps, so it should have segments for most of one.
            segment = min(max(to_fill, _SHORTEST_SEGMENT), ceil_div(length, WARP))
        else:
            segment = max(to_fill, _STATES_IN_A_SEGMENT * cascade.state_reals)
        # A long cascade's transition may be too large until its ringing has died down.
        segments = (next_power_of_two(segment) << doublings for doublings in range(_LONGER_SEGMENTS_TRIED))
        scans = (_Scan(cascade, segment, ceil_div(length, segment)) for segment in segments)
        return next((scan for scan in scans if scan.segments > 2 and scan.transitions() is not None), None)

    def _transitions(self, scan: _Scan, first_level: int) -> Argument:
        bits, real = scan.segment.bit_length() - 1, self.cascade.precision.real
        return self.runtime.table(_by_columns, real, self.cascade, bits, scan.levels, first_level)

    def _run_in_threads(
        self,
        builder: Builder,
        buffers: _Buffers,
        job: Argument,
        items: int,
        scan: _Scan | None,
        runs_back: bool,
        stores: bool,
    ) -> None:
        constants = {
            "SIZE": self.cascade.state_reals,
            "BLOCK_THREADS": WARP,
            "SCANS": bool(scan),
            "STORES": stores,
        }
        pitch = scan.pitch if scan else 1
        self.runtime.compile("iir/recursion", _held_constants(self.cascade) | constants, WARP).launch(
            builder,
            ceil_div(items * pitch, WARP),
            buffers,
            self._transitions(scan, 0) if scan else NULL,
            _as_argument(self.cascade),
            job,
            pitch,
            int(runs_back),
        )

    @property
    def _ring_size(self) -> int:
        return (ceil_div(self.cascade.order, WARP) + 1) * WARP

    def _run_in_blocks(
        self,
        builder: Builder,
        buffers: _Buffers,
        job: Argument,
        rings: View,
        scan: _Scan | None,
        stores: bool,
    ) -> None:
        cascade = self.cascade
        threads = min(next_power_of_two(max(cascade.order, WARP)), _MOST_SECTION_THREADS)
        constants = {"BLOCK_THREADS": threads, "SCANS": bool(scan), "STORES": stores}
        self.runtime.compile("iir/long_section", _value_constants(cascade) | constants, threads).launch(
            builder,
            rings.shape[0],
            (buffers.signals, buffers.states, buffers.nodes, rings.buffer, buffers.results),
            self.runtime.table(_lags, cascade.dtype, cascade),
            job,
            scan.pitch if scan else 1,
            self._ring_size,
        )

    def _carry(self, builder: Builder, nodes: int, items: int, scan: _Scan) -> None:
        """Sweep every warp's last node. The kernel of a held cascade does the sweeps within a warp itself."""

        def sweep(first_level: int, levels: int, is_up: bool, is_down: bool) -> None:
            count = scan.segments >> first_level
            constants = {
                "REAL": self.cascade.precision.c_name,
                "SIZE": self.cascade.state_reals,
                "BLOCK_THREADS": _CARRY_THREADS,
                "UP": is_up,
                "DOWN": is_down,
            }
            transitions = builder.holding(self._transitions(scan, first_level))
            self.runtime.compile("iir/carry", constants, _CARRY_THREADS).launch(
                builder,
                items * ceil_div(count, 1 << levels),
                (transitions.buffer, nodes),
                scan.pitch,
                1 << first_level,
                count,
                levels,
            )

        if not self.cascade.is_held:
            sweep(0, _WARP_LEVELS, is_up=True, is_down=False)
        if scan.segments >= 2 * WARP:
            sweep(_WARP_LEVELS, scan.levels - _WARP_LEVELS, is_up=True, is_down=True)
        if not self.cascade.is_held:
            sweep(0, _WARP_LEVELS, is_up=False, is_down=True)


def _value_constants(cascade: Cascade) -> dict[str, object]:
    return {"REAL": cascade.precision.c_name, "VALUE": "Factor" if cascade.parts == 2 else "Real"}


def _held_constants(cascade: Cascade) -> dict[str, object]:
    return _value_constants(cascade) | {"SECTIONS": cascade.sections, "ORDER": cascade.order}


def _as_argument(cascade: Cascade) -> Argument:
    return by_value(cascade.table().astype(cascade.dtype).tobytes())


def recursion_kernel(runtime: Runtime, cascade: Cascade) -> RecursionKernel:
    return _RecursionKernel(runtime, cascade)


def zero_phase_kernel(runtime: Runtime, plan: ZeroPhase) -> ZeroPhaseKernel | None:
    cascade = plan.cascade
    is_fused = cascade.is_held and cascade.has_feedback and plan.margin <= _LONGEST_MARGIN
    return functools.partial(_bind_zero_phase, runtime, plan) if is_fused else None


def _bind_zero_phase(
    runtime: Runtime,
    plan: ZeroPhase,
    builder: Builder,
    batch: Batch,
    signals: View,
    states: View,
    results: View,
) -> None:
    cascade, items = plan.cascade, items_of(batch)
    tails = builder.scratch((max(1, plan.margin), items), cascade.dtype)
    recursion = _RecursionKernel(runtime, cascade)

    def find_states(turns: bool) -> None:
        constants = {"BLOCK_THREADS": WARP, "EXTENSION": _EXTENSIONS.index(plan.extension), "TURNS": turns}
        runtime.compile("iir/ends", _held_constants(cascade) | constants, WARP).launch(
            builder,
            ceil_div(items, WARP),
            (signals.buffer, states.buffer, tails.buffer, results.buffer),
            _as_argument(cascade),
            by_value(plan.steady.values().astype(cascade.dtype).tobytes()),
            by_value(cascade.packed(batch, signals, states, results, signals.shape[-1])),
            plan.margin,
        )

    find_states(turns=False)
    recursion(builder, batch, signals, states, results)
    find_states(turns=True)
    in_place = [axis._replace(source=axis.target) for axis in batch]
    recursion(builder, in_place, results, states, results, runs_back=True)
