"""Times calls on the default stream, which CuPy and PyTorch share."""

import math
import statistics
import time
from collections.abc import Callable

import cupy
import numpy as np

from .results import Times

_SECONDS_FOR_EACH = 0.1  # figure, which is the median of as many rounds as fit
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 30
_BALLAST_BYTES = 256 << 20  # more than any L2 cache holds
_MOST_BALLAST_COPIES = 400


class Clock:
    def __init__(self, is_quick: bool) -> None:
        self._is_quick = is_quick
        self._ballast = [cupy.zeros(256 if is_quick else _BALLAST_BYTES, np.uint8) for _ in range(2)]
        self._copy_ballast()
        self._ballast_time = self._between_events(self._copy_ballast)

    def _copy_ballast(self) -> None:
        cupy.copyto(*self._ballast)

    def _between_events(self, run: Callable[[], object], ballast_copies: int = 0) -> float:
        start, end = cupy.cuda.Event(), cupy.cuda.Event()
        cupy.cuda.Device().synchronize()
        for _ in range(ballast_copies):
            self._copy_ballast()
        start.record()
        run()
        end.record()
        end.synchronize()
        return 1e3 * cupy.cuda.get_elapsed_time(start, end)

    def _until_it_returns(self, run: Callable[[], object]) -> float:
        cupy.cuda.Device().synchronize()
        start = time.perf_counter()
        run()
        return 1e6 * (time.perf_counter() - start)

    def _median(self, measure: Callable[[], float]) -> float:
        end, times = time.perf_counter() + _SECONDS_FOR_EACH, [measure()]
        while not self._is_quick and len(times) < _MOST_ROUNDS:
            if len(times) >= _FEWEST_ROUNDS and time.perf_counter() > end:
                break
            times.append(measure())
        return statistics.median(times)

    def times(self, run: Callable[[], object]) -> Times:
        """For the device's time, copies keep the GPU busy until the host has queued all of the call."""
        for _ in range(1 if self._is_quick else 2):
            run()
        host = self._median(lambda: self._until_it_returns(run))
        copies = min(2 + math.ceil(2 * host / self._ballast_time), _MOST_BALLAST_COPIES)
        device = self._median(lambda: self._between_events(run, copies))
        return Times(device, host, self._median(lambda: self._between_events(run)))

    def copy(self, nbytes: int) -> float:
        """A copy reads and writes each byte, so it moves `nbytes` if it copies half as many."""
        source, target = (cupy.zeros(max(1, nbytes // 2), np.uint8) for _ in range(2))
        return self.times(lambda: cupy.copyto(target, source)).device
