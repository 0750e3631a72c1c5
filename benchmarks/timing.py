"""The method: results compared first, then interleaved runs in one process, and their medians."""

import multiprocessing
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import cv2
import numpy as np
import scipy.fft
import threadpoolctl
import torch

import gpudsp

from .workload import Case, Run, Workload, check

_SHORTEST_SAMPLE = 2e-3  # seconds; quicker calls are repeated inside one sample


@dataclass
class Timing:
    """Median seconds."""

    ours: float
    floor: float
    peers: dict[str, float]

    @property
    def fastest_peer(self) -> str:
        return min(self.peers, key=self.peers.__getitem__)

    @property
    def ratio(self) -> float:
        return self.peers[self.fastest_peer] / self.ours


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    torch.set_num_threads(threads)
    cv2.setNumThreads(threads)
    with (
        threadpoolctl.threadpool_limits(threads),
        scipy.fft.set_workers(threads),
        gpudsp.fft.set_workers(threads),
    ):
        yield


def seconds(run: Run, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        run()
    return (time.perf_counter() - start) / repeats


def measure(workload: Workload, rounds: int, threads: int) -> Timing:
    """Each row has a process, or what earlier rows left on the heap would decide who pays for fresh pages."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_measure_here, workload, rounds, threads).result()


def _measure_here(workload: Workload, rounds: int, threads: int) -> Timing:
    with thread_limit(threads), gpudsp.use_backend("native"):
        return _interleave(workload.prepare(threads), rounds, threads)


def _interleave(case: Case, rounds: int, threads: int) -> Timing:
    result = np.asarray(case.ours())
    for name, run in case.peers.items():
        check(name, result, run(), case.tolerance)
    nbytes = result.nbytes
    del result

    def floor() -> None:
        case.source.reshape(-1).view(np.uint32).max()
        np.empty(nbytes, np.uint8).fill(1)

    runs = {"ours": case.ours, "floor": floor, **case.peers}
    repeats = {name: max(1, int(_SHORTEST_SAMPLE / seconds(run, 2))) for name, run in runs.items()}
    samples: dict[str, list[float]] = {name: [] for name in runs}
    order = random.Random(0)  # whoever runs next inherits the cache and the heap, so the order varies
    for _ in range(rounds):
        for name, run in order.sample(list(runs.items()), len(runs)):
            if threads > 1:  # OpenMP's idle threads spin for a while, on the cores that the next run needs
                time.sleep(0.03)
            samples[name].append(seconds(run, repeats[name]))
    medians = {name: statistics.median(times) for name, times in samples.items()}
    return Timing(medians.pop("ours"), medians.pop("floor"), medians)
