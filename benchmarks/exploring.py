"""The explorer on an hour of audio: what Python takes for each picture that it sends to the browser."""

import multiprocessing
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

import gpudsp

from .scale import peak_bytes
from .workload import noise

SOURCES = ("array", "wav", "flac", "ogg")
FIRST_VIEW_SECONDS, ZOOM_SECONDS, MEGABYTES = 2, 0.1, 500
_SR, _SECONDS, _ZOOMS = 44_100, 3600, 60


class Visit(NamedTuple):
    first_view: float  # seconds, with the imports and the still picture
    every_frame: float  # until the whole hour is exact
    median_zoom: float
    slowest_zoom: float
    megabytes: float  # the process's peak, apart from an array that it is given


def _second() -> np.ndarray:
    return noise((_SR, 2)) / 10


def _finish(explorer: Any) -> None:
    canvas = explorer.children[1]
    while not canvas.picture["isFinished"]:
        canvas._handle_custom_msg({"after": canvas.picture["serial"]}, [])


def _visit(path: Path | None) -> Visit:
    source = path or np.tile(_second().T, _SECONDS)
    start = time.perf_counter()
    explorer = gpudsp.plot.explore(source, sr=_SR)
    explorer._repr_mimebundle_()
    first_view = time.perf_counter() - start
    _finish(explorer)
    every_frame, zooms, rng = time.perf_counter() - start, [], np.random.default_rng(0)
    for seconds in np.geomspace(0.9 * _SECONDS, 0.01, _ZOOMS):
        begin, start = rng.uniform(0, _SECONDS - seconds), time.perf_counter()
        explorer.view = (begin, begin + seconds, 0, _SR / 2)
        zooms.append(time.perf_counter() - start)
    megabytes = (peak_bytes() - getattr(source, "nbytes", 0)) / 1e6
    return Visit(first_view, every_frame, statistics.median(zooms), max(zooms), megabytes)


def visit(source: str) -> Visit:
    """In a new process, on stereo noise."""
    with tempfile.TemporaryDirectory() as folder:
        path, second = None if source == "array" else Path(folder, f"hour.{source}"), _second()
        if path:
            with soundfile.SoundFile(path, "w", _SR, 2) as file:
                for _ in range(_SECONDS):
                    file.write(second)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_visit, path).result()
