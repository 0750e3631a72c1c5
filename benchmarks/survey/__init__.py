"""Calls drawn at random, from tiny to large, each beside the library that it replaces."""

import re
import statistics
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import gpudsp

from ..timing import seconds, thread_limit
from ..workload import check
from . import analyses, audio, images, signals, tensors, transforms
from .draw import Call, Draw

_SAMPLE_SECONDS, _ROUNDS = 1e-3, 5
_WARMING_SEED = 10**6
_FAMILIES = (
    *transforms.FAMILIES,
    *signals.FAMILIES,
    *audio.FAMILIES,
    *images.FAMILIES,
    *tensors.FAMILIES,
    *analyses.FAMILIES,
)


class Surveyed(NamedTuple):
    ratio: float  # the other library's time over ours
    seconds: float
    name: str
    # These are the same for each side's first call.
    first_ratio: float
    first_seconds: float


def _main_result(results: Any) -> np.ndarray:
    """Frequencies and times come before it. A truth value becomes a number."""
    return np.asarray(results[-1] if isinstance(results, tuple) else results) * 1.0


def _timed(call: Call) -> Surveyed:
    runs = call.ours, call.theirs
    our_first, their_first = (seconds(run, 1) for run in runs)
    results = [_main_result(run()) for run in runs]
    if call.tolerance:
        check(call.name, *results, call.tolerance)
    del results
    repeats = [max(1, int(_SAMPLE_SECONDS / seconds(run, 1))) for run in runs]
    rounds = [list(map(seconds, runs, repeats)) for _ in range(_ROUNDS)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    return Surveyed(theirs / ours, ours, call.name, their_first / our_first, our_first)


def calls(seed: int, count: int) -> Iterator[Call]:
    draw = Draw(seed)
    return (draw.of(*_FAMILIES)(draw) for _ in range(count))


def ratios(seed: int, count: int, only: str) -> Iterator[Surveyed]:
    """They run on one thread. Other calls go before them, so that a first call has few imports left to do."""
    with gpudsp.use_backend("native"), thread_limit(1), warnings.catch_warnings(action="ignore"):
        for call in calls(_WARMING_SEED, count // 2):
            if re.search(only, call.name):
                call.ours(), call.theirs()
        for call in calls(seed, count):
            if re.search(only, call.name):
                yield _timed(call)
