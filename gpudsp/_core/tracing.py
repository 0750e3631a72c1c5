"""Records what ran."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

COUNTERS = (
    "dram_bytes",
    "global_bytes",
    "global_sector_bytes",
    "shared_wavefronts",
    "shared_wavefronts_ideal",
    "warp_instructions",
    "floating_instructions",
)
_SIMULATED = ("ptx", "registers", "spill_bytes", *COUNTERS)


@dataclass(frozen=True)
class Launch:
    """One kernel launch.

    On ``cuda-sim`` it also has `ptx`, `registers`, `spill_bytes`, `dram_bytes`, `global_bytes`,
    `global_sector_bytes`, `shared_wavefronts`, `shared_wavefronts_ideal`, `warp_instructions` and
    `floating_instructions`. On ``cuda`` those are None.
    """

    kernel: str
    source: str = field(repr=False)
    grid: tuple[int, ...]
    block: tuple[int, ...]
    shared_bytes: int
    _report: Any = field(default=None, repr=False)

    def __getattr__(self, name: str) -> Any:
        if name not in _SIMULATED:
            raise AttributeError(f"a launch has no attribute {name!r}")
        return None if self._report is None else self._report.read(name)


@dataclass(repr=False, eq=False)
class Trace:
    """The backend of each call, and every kernel launch."""

    backends: list[str] = field(default_factory=list)
    launches: list[Launch] = field(default_factory=list)

    def _summary(self) -> str:
        return (
            f"calls: {len(self.backends)} ({', '.join(dict.fromkeys(self.backends)) or 'none'}), launches: "
            f"{len(self.launches)}"
        )

    def _table(self) -> list[list[str]]:
        columns = ["kernel", "grid", "block", "shared_bytes"]
        if "cuda-sim" in self.backends:
            columns += _SIMULATED[1:]
        rows = [[_cell(getattr(launch, column)) for column in columns] for launch in self.launches]
        return [columns, *rows] if rows else []

    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join([self._summary(), *("  ".join(map(str.rjust, row, widths)) for row in table)])

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{cell}</{tag}>" for cell in row)
            for index, row in enumerate(self._table())
            for tag in ["td" if index else "th"]
        )
        return f"<p>{self._summary()}</p><table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return "x".join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else value or "-"


active_traces: ContextVar[tuple[Trace, ...]] = ContextVar("active_traces", default=())


open_traces: list[Trace] = []  # These are the traces of all threads.


@contextmanager
def _recording_in(traces: tuple[Trace, ...]) -> Iterator[None]:
    token = active_traces.set(traces)
    try:
        yield
    finally:
        active_traces.reset(token)


def untraced() -> AbstractContextManager[None]:
    return _recording_in(())


def in_every_open_trace() -> AbstractContextManager[None]:
    """Record in every trace the work that another library does in a thread of its own."""
    return _recording_in(tuple(open_traces))


@contextmanager
def trace() -> Iterator[Trace]:
    """Record the calls and kernel launches of the current thread or task.

    PyTorch runs the backward pass of CUDA tensors in threads of its own, so every open trace records that.

    Yields
    ------
    Trace
        ``backends`` has one name per call. ``launches`` has one record per CUDA kernel of gpudsp's, with
        `kernel`, `source`, `grid`, `block` and `shared_bytes`, and on ``cuda-sim`` its PTX and counters.
        It prints as a table.

    Examples
    --------
    >>> import gpudsp
    >>> with gpudsp.use_backend("numpy"), gpudsp.trace() as t:
    ...     _ = gpudsp.fft.fft([1, 3, 5, 7])
    >>> t.backends
    ['numpy']
    """
    record = Trace()
    open_traces.append(record)
    try:
        with _recording_in((*active_traces.get(), record)):
            yield record
    finally:
        open_traces.remove(record)
