"""Prints the tables of the CPU and the simulator, in Markdown."""

import argparse
import functools
import importlib.metadata
import itertools
import platform
import re
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import gpudsp
from gpudsp._core.engine.dispatch import open_backend
from gpudsp.sim.devices import MODELS

from . import (
    accuracy,
    analyses,
    callback,
    calls,
    cliffs,
    counts,
    exploring,
    filters,
    first_calls,
    front_end,
    functions,
    images,
    instructions,
    planning,
    reading,
    scale,
    small,
    spectra,
    survey,
    training,
    transforms,
)
from .pages import Table
from .timing import measure
from .workload import Workload

_PACKAGES = (
    "numpy",
    "scipy",
    "librosa",
    "torch",
    "ducc0",
    "pyfftw",
    "specux",
    "auraloss",
    "asrfront",
    "soxr",
    "mne",
    "fastchroma",
    "fcwt",
    "mkl_fft",
    "opencv_python_headless",
    "nvidia_cuda_nvrtc_cu12",
)
_FFT_MEAN_TARGET = 2
_WORST_CALLS = 8


def print_machine() -> None:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    installed = {d.name.lower().replace("-", "_"): d.version for d in importlib.metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in _PACKAGES if name in installed)
    print(
        f"{model[1] if model else platform.machine()} ({open_backend('native').describe()}); Python "
        f"{platform.python_version()}; {versions}"
    )


def _target(ratio: float, target: float) -> str:
    return f"{target:.2g}" + ("" if ratio >= target else ", **missed**")


def print_speed(title: str, workloads: list[Workload], threads: int, options: argparse.Namespace) -> None:
    # The manual shows one thread and two side by side, so their columns have different names.
    suffix = "" if threads == 1 else f" on {threads} threads"
    columns = (f"{column}{suffix}" for column in ("ms", "Floor, ms", "Fastest peer, ms", "Ratio"))
    table, fft_ratios = Table(title, "Workload", *columns, "Target", has_headlines=True), []
    for workload in (workload for workload in workloads if re.search(options.only, workload.name)):
        timing = measure(workload, options.rounds, threads)
        times = timing.ours, timing.floor, timing.peers[timing.fastest_peer]
        ours, floor, peer = (f"{seconds * 1e3:.3g}" for seconds in times)
        target = _target(timing.ratio, workload.target)
        table.add(workload.name, ours, floor, f"{timing.fastest_peer}, {peer}", f"{timing.ratio:.2f}", target)
        fft_ratios += [timing.ratio] * workload.in_fft_mean
    if len(fft_ratios) > 1 and not options.only:
        mean = statistics.geometric_mean(fft_ratios)
        name = f"geometric mean of the {len(fft_ratios)} batched transforms"
        table.add(name, "", "", "", f"{mean:.2f}", _target(mean, _FFT_MEAN_TARGET))


def speed(options: argparse.Namespace) -> None:
    for threads in options.threads:
        print_speed("Spectra and filters", [*spectra.WORKLOADS, *filters.WORKLOADS], threads, options)
        print_speed("Batched transforms", transforms.WORKLOADS, threads, options)


def neighbours(options: argparse.Namespace) -> None:
    print_speed("Neighbouring cases", cliffs.WORKLOADS, 1, options)


def front_ends(options: argparse.Namespace) -> None:
    for threads in options.threads:
        print_speed("Front ends", front_end.WORKLOADS, threads, options)


def frame_functions(options: argparse.Namespace) -> None:
    for threads in options.threads:
        print_speed("Frame functions and effects", functions.WORKLOADS, threads, options)


def pictures(options: argparse.Namespace) -> None:
    for threads in options.threads:
        print_speed("Images and volumes", images.WORKLOADS, threads, options)


def further_analyses(options: argparse.Namespace) -> None:
    for threads in options.threads:
        print_speed("Constant-Q, wavelets and many channels", analyses.WORKLOADS, threads, options)


def streams(options: argparse.Namespace) -> None:
    table = Table("A FIR stream, as a share of its chunk's 5.3 ms", "Taps", "Mean", "Slowest chunk", "Limits")
    for taps, limit in callback.MEAN_LIMITS.items():
        mean, slowest = callback.load(taps, options.rounds)
        is_missed = bool(mean > limit or slowest > callback.SLOWEST_LIMIT)
        limits = f"{limit:.1%} and {callback.SLOWEST_LIMIT:.0%}" + ", **missed**" * is_missed
        table.add(f"{taps:,}", f"{mean:.2%}", f"{slowest:.2%}", limits)

    import soxr

    table = Table("Streams of blocks of 10 ms", "Stream", "µs a block", "soxr, µs", "Result", "Target")
    for sr, target_sr in callback.RATES:
        ours, theirs = (
            callback.seconds_per_block(process, sr, options.rounds)
            for process in (
                gpudsp.Resampler(sr=sr, target_sr=target_sr).stream().process,
                soxr.ResampleStream(sr, target_sr, 1).resample_chunk,
            )
        )
        cells = (
            f"{ours * 1e6:.1f}",
            f"{theirs * 1e6:.1f}",
            f"{theirs / ours:.2f}x",
            "1x" + ", **missed**" * (ours > theirs),
        )
        table.add(f"Resampler, {sr:,} to {target_sr:,} Hz", *cells)
    for name, features in callback.FEATURES.items():
        ours = callback.seconds_per_block(features.stream().process, 16_000, options.rounds)
        share, limit = ours / callback.BLOCK_SECONDS, callback.FEATURES_LIMIT
        table.add(
            name, f"{ours * 1e6:.1f}", "", f"{share:.2%}", f"{limit:.1%}" + ", **missed**" * (share > limit)
        )


def files_read(options: argparse.Namespace) -> None:
    table = Table("Reading files", "File", "ms", "Peer, ms", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        for each in reading.readings(Path(folder)):
            ours, theirs = (reading.seconds(read, options.rounds) for read in (each.ours, each.theirs))
            target = f"{each.target:g}" + ", **missed**" * (theirs / ours < each.target)
            table.add(
                each.name,
                f"{ours * 1e3:.3g}",
                f"{each.peer}, {theirs * 1e3:.3g}",
                f"{theirs / ours:.2f}",
                target,
            )


def surveyed(options: argparse.Namespace) -> None:
    calls = sorted(survey.ratios(options.seed, options.calls, options.only))
    for title, ratios in {
        "Random calls": [call.ratio for call in calls],
        "Random first calls": [call.first_ratio for call in calls],
    }.items():
        Table(title, "Seed", "Under 1", "Least", "10%", "Median", "90%", "Most").add(
            options.seed,
            sum(ratio < 1 for ratio in ratios),
            *(f"{each:.2f}" for each in np.percentile(ratios, [0, 10, 50, 90, 100])),
        )
    table = Table("The worst of them", "Call", "µs", "Ratio")
    for call in calls[: max(_WORST_CALLS, sum(call.ratio < 1 for call in calls))]:
        table.add(f"`{call.name}`", f"{call.seconds * 1e6:,.1f}", f"{call.ratio:.2f}")
    table = Table("The first calls that lose the most time", "Call", "ms", "Ratio")
    for call in sorted(calls, key=lambda call: call.first_seconds * (call.first_ratio - 1))[:_WORST_CALLS]:
        table.add(f"`{call.name}`", f"{call.first_seconds * 1e3:,.2f}", f"{call.first_ratio:.2f}")


def explorer(options: argparse.Namespace) -> None:
    columns = ("First view, s", "Every frame, s", "Median zoom, ms", "Slowest zoom, ms", "Peak memory, MB")
    table = Table("The explorer on an hour of stereo at 44.1 kHz", "Source", *columns)
    for source in (source for source in exploring.SOURCES if re.search(options.only, source)):
        visit = exploring.visit(source)
        seconds = (f"{each:.1f}" for each in (visit.first_view, visit.every_frame))
        others = (
            f"{each:.0f}" for each in (1e3 * visit.median_zoom, 1e3 * visit.slowest_zoom, visit.megabytes)
        )
        table.add(source, *seconds, *others)
    zoom = f"{1e3 * exploring.ZOOM_SECONDS:.0f}"
    print("\nTheir limits", exploring.FIRST_VIEW_SECONDS, zoom, zoom, exploring.MEGABYTES, sep="; ")


def gradients(options: argparse.Namespace) -> None:
    for threads in options.threads:
        print_speed("Forward and backward", training.WORKLOADS, threads, options)
    if platform.system() != "Linux" or not re.search(options.only, "memory"):
        return
    table = Table("Peak memory of the loss, over its two inputs", "Samples", "gpudsp", "auraloss", "Limit")
    for samples in (training.CLIPS[1], 10 * training.CLIPS[1]):
        peaks = (f"{training.loss_memory(module, samples):.1f}" for module in ("gpudsp", "auraloss"))
        table.add(f"{training.CLIPS[0]} x {samples:,}", *peaks, training.LOSS_MEMORY_LIMIT)


def scaling(options: argparse.Namespace) -> None:
    table = Table(
        "Ten times the length", "Workload", "Time, 10x over 1x", "Extra MB at 1x", "Extra MB at 10x"
    )
    for name in (name for name in scale.OPERATIONS if re.search(options.only, name)):
        extra = (f"{scale.extra_megabytes(name, factor):.0f}" for factor in (1, 10))
        table.add(name, f"{scale.time_ratio(name, options.rounds):.1f}", *extra)
    table = Table("Time to import", "Statement", "After NumPy, ms")
    for statement in ("import gpudsp", "from gpudsp import spectrogram", "from gpudsp import signal"):
        table.add(f"`{statement}`", f"{scale.import_seconds(statement, options.rounds) * 1e3:.0f}")


def errors(options: argparse.Namespace) -> None:
    backends = [*gpudsp.available_backends(), "scipy"]
    table = Table("Error of `fft`, single / double", "Length", *backends)
    for n in accuracy.LENGTHS:
        table.add(
            n,
            *(
                " / ".join(f"{accuracy.error(name, n, dtype):.1e}" for dtype in (np.complex64, np.complex128))
                for name in backends
            ),
        )


def counted(options: argparse.Namespace) -> None:
    names = ("t4", "a100")
    table = Table(
        "Simulator counts, T4 / A100",
        "Workload",
        "Launches",
        "DRAM",
        "Conflicts",
        "Sectors",
        "Registers",
        "Warps",
        "Lone loads",
        "Missed",
    )
    for job in (job for job in counts.JOBS if re.search(options.only, job.name)):
        both = [counts.count(job, MODELS[name]) for name in names]
        fields = {
            "launches": "d",
            "dram": ".2f",
            "conflicts": ".2f",
            "sectors": ".2f",
            "registers": "d",
            "warps": "d",
        }
        cells = (
            " / ".join(dict.fromkeys(format(getattr(each, field), form) for each in both))
            for field, form in fields.items()
        )
        table.add(
            job.name,
            *cells,
            counts.lone_loads(job, MODELS["a100"]),
            ", ".join(dict.fromkeys(itertools.chain(*(each.misses(job) for each in both)))),
        )
    table = Table(
        "Simulator counts for one frame of the power spectrogram 1024/256",
        "Device",
        "Warp instructions",
        "Shared wavefronts",
    )
    for name in names:
        table.add(name.upper(), *(f"{value:.0f}" for value in counts.per_frame(MODELS[name])))
    print("\nTheir limits", counts.FRAME_INSTRUCTIONS, counts.FRAME_WAVEFRONTS, sep="; ")


def planned(options: argparse.Namespace) -> None:
    table = Table(
        "Plans on the simulated H100", "Workload", "Launches", "DRAM", "Sectors", "Lone loads", "Missed"
    )
    for job, dram in (row for row in planning.ROWS if re.search(options.only, row.job.name)):
        counted = counts.count(job, planning.H100)
        is_missed = counted.launches > job.launches or counted.dram > dram
        lone = counts.lone_loads(job, planning.H100)
        table.add(
            job.name,
            counted.launches,
            f"{counted.dram:.2f}",
            f"{counted.sectors:.2f}",
            lone,
            "missed" * is_missed,
        )
    table = Table(
        "Waves on the simulated H100", "Workload", *(f"Batch of {batch}" for batch in planning.BATCHES)
    )
    for job in (job for job in planning.STEPPING if re.search(options.only, job.name)):
        table.add(job.name, *(f"{planning.fullness(job, batch):.0%}" for batch in planning.BATCHES))
    table = Table("Kernels compiled", "Workload", "Kernels")
    table.add("`rfft` at 30 random lengths from 32,000 to 320,000", planning.kernels_compiled(options.seed))


def instructions_spent(options: argparse.Namespace) -> None:
    table = Table(
        "Instructions on the simulator",
        "Workload",
        "For each sample, A100",
        "T4",
        "Limit",
        "Floating point",
        "Issue load",
        "Machine code of the main loop",
    )
    a100, t4 = MODELS["a100"], MODELS["t4"]
    for row in (
        row for row in instructions.ROWS + instructions.NEIGHBOURS if re.search(options.only, row.job.name)
    ):
        spent, on_t4 = instructions.spent(row, a100), instructions.spent(row, t4).per_sample
        limit = instructions.limit_of(row)
        is_missed = limit is not None and (
            spent.per_sample > limit or on_t4 > instructions.t4_limit_of(row, limit)
        )
        table.add(
            row.job.name,
            f"{spent.per_sample:.1f}",
            f"{on_t4:.1f}",
            f"{limit or ''}" + ", **missed**" * is_missed,
            f"{spent.floating_share:.0%}",
            f"{spent.issue_load:.2f}",
            instructions.main_loop(spent.heaviest_source, a100) or "no nvdisasm",
        )


def _on_both(count: Callable[[Callable[[np.ndarray], object]], list[str]]) -> str:
    with gpudsp.use_backend("native"):
        on_the_cpu = len(count(np.asarray))
    with gpudsp.use_backend("cuda-sim"):
        return f"{on_the_cpu} / {len(count(open_backend('cuda-sim').xp.asarray))}"


def call_costs(options: argparse.Namespace) -> None:
    table = Table(
        "Python calls on native / cuda-sim, and times on native",
        "Call",
        "Warm",
        "Prepared",
        "Warm, µs",
        "New length, µs",
        "New over warm",
    )
    for call in (call for call in calls.CALLS if re.search(options.only, call.name)):
        times = ["", "", ""]
        if call.takes_any_length:
            with gpudsp.use_backend("native"):
                new, warm = call.microseconds(options.rounds)
            times = [
                f"{warm:.1f}",
                f"{new:.1f}",
                f"{new / warm:.1f}",
            ]
        table.add(call.name, _on_both(call.warm_calls), _on_both(call.prepared_calls), *times)
    for name in (name for name in calls.STREAMS if re.search(options.only, name)):
        table.add(name, _on_both(functools.partial(calls.stream_calls, name)), "", "", "", "")
    print("\nTheir limits", calls.WARM_CALLS, calls.PREPARED_CALLS, calls.NEW_LENGTH_RATIO, sep="; ")
    print_speed("Small calls", small.WORKLOADS, 1, options)


def new_sizes(options: argparse.Namespace) -> None:
    columns = (f"{shortest:,} to {longest:,}" for shortest, longest in first_calls.RANGES)
    table = Table("The first call at a length: ms, and the ratio to SciPy", "Call", *columns)
    for name in (name for name in first_calls.CALLS if re.search(options.only, name)):
        times = (first_calls.at_new_lengths(name, *each) for each in first_calls.RANGES)
        table.add(name, *(f"{each.ours * 1e3:.2f}; {each.peer / each.ours:.2f}" for each in times))
    table = Table("The first call with a filter", "Call", "ms", "Peer, ms", "Ratio")
    for name in (name for name in first_calls.FILTERS if re.search(options.only, name)):
        ours, peer = first_calls.with_new_filters(name)
        table.add(name, f"{ours * 1e3:.2f}", f"{peer * 1e3:.2f}", f"{peer / ours:.2f}")
