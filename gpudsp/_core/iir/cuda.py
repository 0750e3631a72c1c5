"""Launches recursion.cu and carry.cu in kernels/cuda."""

from dataclasses import dataclass

from ..engine.layout import Batch, View, items_of
from ..engine.program import Builder
from ..maths.factors import ceil_div
from ..maths.twiddles import Table
from ..targets.cuda.hardware import WARP
from ..targets.cuda.runtime import Compiled, Runtime, by_value
from .plan import Cascade, RecursionKernel, transition

_SEGMENT, _FAN, _CHUNK = 256, 16, 16
_CARRY_THREADS = 128
_WARPS_TO_FILL = 4  # With rows for so many warps on each SM, a scan would not repay running twice.


def _transition(cascade: Cascade, level: int) -> Table | None:
    return transition(cascade, _SEGMENT * _FAN**level)


def _level_counts(length: int) -> list[int]:
    """Return how many segments a row has at each level."""
    counts = [ceil_div(length, _SEGMENT)]
    while counts[-1] > _FAN:
        counts.append(ceil_div(counts[-1], _FAN))
    return counts


@dataclass(frozen=True)
class _RecursionKernel:
    runtime: Runtime
    cascade: Cascade

    def __call__(
        self, builder: Builder, batch: Batch, signals: View, states: View | None, results: View
    ) -> None:
        cascade, items, length = self.cascade, items_of(batch), signals.shape[-1]
        counts = _level_counts(length)
        scans = self._should_scan(items, counts)
        job = by_value(cascade.packed(batch, signals, states, results, _SEGMENT if scans else length))
        real, size = cascade.precision.real, cascade.state_reals
        levels = [builder.scratch((items, count, size, 2), real) for count in counts] if scans else [results]
        given = (states or results).buffer

        def run(stores: bool) -> None:
            self._recursion(scans, stores).launch(
                builder,
                ceil_div(items * (counts[0] if scans else 1), WARP),
                (signals.buffer, given, levels[0].buffer, results.buffer),
                self.runtime.table(Cascade.table, cascade.dtype, cascade),
                job,
            )

        def carry(level: int, is_down: bool) -> None:
            self._carry(is_down).launch(
                builder,
                ceil_div(items * ceil_div(counts[level], _FAN), _CARRY_THREADS // size),
                (given, [*levels, results][level + 1].buffer, levels[level].buffer),
                self.runtime.table(_transition, real, cascade, level),
                job,
                counts[level],
            )

        if scans:
            run(stores=False)
            for level in range(len(counts) - 1):
                carry(level, is_down=False)
            for level in reversed(range(len(counts))):
                carry(level, is_down=True)
        run(stores=True)

    def _should_scan(self, items: int, counts: list[int]) -> bool:
        fills_the_gpu = items >= self.runtime.hardware.multiprocessors * _WARPS_TO_FILL * WARP
        if fills_the_gpu or counts[0] <= 2 or not self.cascade.is_held:
            return False
        return all(_transition(self.cascade, level) is not None for level in range(len(counts)))

    def _recursion(self, scans: bool, stores: bool) -> Compiled:
        cascade = self.cascade
        constants = {
            "REAL": cascade.precision.c_name,
            "VALUE": "Factor" if cascade.dtype.kind == "c" else "Real",
            "SECTIONS": cascade.sections if cascade.is_held else 0,
            "ORDER": cascade.order if cascade.is_held else 0,
            "SCANS": scans,
            "STORES": stores,
        }
        return self.runtime.compile(
            "iir/recursion", constants, WARP, WARP * ((_CHUNK + 1) * cascade.dtype.itemsize + 20)
        )

    def _carry(self, is_down: bool) -> Compiled:
        precision = self.cascade.precision
        constants = {
            "REAL": precision.c_name,
            "SIZE": self.cascade.state_reals,
            "PARTS": self.cascade.dtype.itemsize // precision.real.itemsize,
            "FAN": _FAN,
            "BLOCK_THREADS": _CARRY_THREADS,
            "DOWN": is_down,
        }
        return self.runtime.compile(
            "iir/carry", constants, _CARRY_THREADS, _CARRY_THREADS * precision.complex.itemsize
        )


def recursion_kernel(runtime: Runtime, cascade: Cascade) -> RecursionKernel:
    return _RecursionKernel(runtime, cascade)
