"""Prints the benchmark's tables in Markdown."""

import argparse
import importlib.metadata
import platform
import re
import statistics
from collections.abc import Iterable
from pathlib import Path

import gpudsp

from . import spectra, transforms
from .timing import measure, thread_limit
from .workload import Workload

_PACKAGES = ("gpudsp", "numpy", "scipy", "librosa", "torch", "ducc0", "pyfftw", "mkl_fft")


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row(columns)
    print_row(["---"] * len(columns))


def print_machine() -> None:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    installed = {d.name.lower().replace("-", "_"): d.version for d in importlib.metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in _PACKAGES if name in installed)
    print(f"{model[1] if model else platform.machine()}; Python {platform.python_version()}; {versions}")


def print_speed(workloads: list[Workload], threads: int, rounds: int) -> None:
    print_header(
        f"CPU, {threads} thread(s)",
        "Workload",
        "gpudsp, ms",
        "Memory floor, ms",
        "Fastest peer",
        "Its ms",
        "Ratio",
        "Target",
    )
    fft_ratios = []
    for workload in workloads:
        with thread_limit(threads), gpudsp.use_backend("native"):
            timing = measure(workload.prepare(threads), rounds, threads)
        ours, floor, peer = (
            f"{seconds * 1e3:.3g}"
            for seconds in (timing.ours, timing.floor, timing.peers[timing.fastest_peer])
        )
        print_row(
            [workload.name, ours, floor, timing.fastest_peer, peer, *_verdict(timing.ratio, workload.target)]
        )
        fft_ratios += [timing.ratio] * workload.in_fft_mean
    if len(fft_ratios) > 1:
        print_row(
            [
                f"geometric mean of {len(fft_ratios)} batched transforms",
                *[""] * 4,
                *_verdict(statistics.geometric_mean(fft_ratios), 1.5),
            ]
        )


def _verdict(ratio: float, target: float) -> list[str]:
    return [f"{ratio:.2f}", f"{target:g}" + ("" if ratio >= target else ", missed")]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="rows whose name matches")
    parser.add_argument("--threads", type=int, nargs="*", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    print_machine()
    workloads = [w for w in (*spectra.WORKLOADS, *transforms.WORKLOADS) if re.search(options.only, w.name)]
    for threads in options.threads:
        print_speed(workloads, threads, options.rounds)


if __name__ == "__main__":
    main()
