"""The report. It is printed, and written to its files, as each row finishes."""

import json
import sys
from pathlib import Path
from typing import Any

from .processes import Failure
from .results import Check, HostCost, Machine, Timing

_COLUMNS = (
    "Row",
    "Device, µs",
    "Over a copy",
    "Host, µs",
    "Whole, µs",
    "Peers: device / whole, µs",
    "Ratio on the device",
    "Ratio of the whole",
    "Error",
    "First call, s",
)
_HOST_COLUMNS = ("Row", "Host, µs", "Over `cupy.negative`")


def _line(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"


def _heading(title: str, *columns: str) -> list[str]:
    return ["", f"## {title}", "", _line(*columns), _line(*["---"] * len(columns))]


def _ratio(theirs: list[float], ours: float) -> str:
    """The fastest peer's time over ours. A loss is in bold."""
    if not theirs:
        return ""
    ratio = min(theirs) / ours
    return f"{ratio:.2f}" if ratio >= 1 else f"**{ratio:.2f}**"


def _plain(value: Any) -> Any:
    fields = value._asdict() if hasattr(value, "_asdict") else value
    return {key: _plain(each) for key, each in fields.items()} if isinstance(fields, dict) else fields


class Report:
    def __init__(self, machine: Machine, names: list[str], is_quick: bool, folder: Path | None) -> None:
        self._machine, self._names, self._is_quick, self._folder = machine, names, is_quick, folder
        self._checks: dict[str, Check] = {}
        self._timings: dict[str, Timing | HostCost] = {}
        self._table = ""
        self.failures: dict[str, str] = {}
        self._lines: list[str] = []
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        note = ["", "The sizes are tiny, so the times say nothing of speed."] if is_quick else []
        self._add([f"# gpudsp on {machine.card}", "", machine.versions, *note])

    def add_check(self, name: str, check: Check | Failure) -> None:
        if isinstance(check, Failure):
            self._fail(name, check)
        else:
            self._checks[name] = check
            self._save()

    def add_timing(self, name: str, timing: Timing | HostCost | Failure) -> None:
        if isinstance(timing, Failure):
            self._fail(name, timing)
        elif isinstance(timing, HostCost):
            self._timings[name] = timing
            cells = f"{timing.call:.1f}", f"{timing.call / timing.unit:.2f}"
            self._add_row("The host's cost of a warm call", _HOST_COLUMNS, name, *cells)
        else:
            self._add_row("Times", _COLUMNS, name, *self._cells(name, timing))

    def _cells(self, name: str, timing: Timing) -> list[str]:
        check, ours = self._checks[name], timing.ours
        peers = {peer: times for peer, times in timing.peers.items() if peer not in check.bad_peers}
        self._timings[name] = timing._replace(peers=peers)
        # A host array's work is on streams of its own, which the events do not see.
        is_seen = not name.endswith("from the host and back")
        return [
            f"{ours.device:,.1f}" * is_seen,
            f"{ours.device / timing.copy:.2f}" * is_seen,
            f"{ours.host:,.1f}",
            f"{ours.whole:,.1f}",
            "; ".join(f"{peer} {times.device:,.1f} / {times.whole:,.1f}" for peer, times in peers.items()),
            _ratio([times.device for times in peers.values()], ours.device) * is_seen,
            _ratio([times.whole for times in peers.values()], ours.whole),
            f"{check.error:.0e} from {check.reference}",
            f"{check.first_call:.1f}",
        ]

    def finish(self, seconds: float) -> None:
        self._add(
            [
                *self._problems(),
                "",
                f"{len(self._timings)} of {len(self._names)} rows ran, in {seconds:.0f} s.",
            ],
            is_last=True,
        )

    def _problems(self) -> list[str]:
        failed = [_line(*each) for each in self.failures.items()]
        left_out = [
            _line(name, *each) for name, check in self._checks.items() for each in check.bad_peers.items()
        ]
        lines = [*_heading("Rows that failed", "Row", "Why"), *failed] if failed else []
        return lines + (
            [*_heading("Peers that were left out", "Row", "Peer", "Why"), *left_out] if left_out else []
        )

    def _fail(self, name: str, failure: Failure) -> None:
        self.failures[name] = failure.message
        print(f"FAILED {name}: {failure.message}", file=sys.stderr, flush=True)
        self._save()

    def _add_row(self, title: str, columns: tuple[str, ...], *cells: str) -> None:
        heading = [] if title == self._table else _heading(title, *columns)
        self._table = title
        self._add([*heading, _line(*cells)])

    def _add(self, lines: list[str], is_last: bool = False) -> None:
        print(*lines, sep="\n", flush=True)
        self._lines += lines
        self._save(is_last)

    def _save(self, is_last: bool = False) -> None:
        if self._folder is None:
            return
        lines = self._lines if is_last else [*self._lines, *self._problems(), "", "It has not finished."]
        figures = {
            "card": self._machine.card,
            "versions": self._machine.versions,
            "quick": self._is_quick,
            "checks": self._checks,
            "timings": self._timings,
            "failures": self.failures,
        }
        (self._folder / "gpu.md").write_text("\n".join([*lines, ""]), encoding="utf-8")
        (self._folder / "gpu.json").write_text(json.dumps(_plain(figures), indent=1), encoding="utf-8")
