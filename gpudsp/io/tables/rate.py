"""The sampling rate that a column of times shows, if they are evenly spaced."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

Times = np.ndarray[Any, np.dtype[np.float64]]

JITTER = 0.02  # of a step, beyond the rounding of the printed times
_BLOCK = 1 << 16  # times that are looked at together, which bounds the temporary arrays
_DIGITS = 9  # of a rate
_MOST_ROUNDING = 1e-3  # by which a rate may move towards a simpler number


class Unevenness(NamedTuple):
    sample: int  # the first whose time is at fault
    problem: str
    jitter: float  # with which every time would pass; infinite if none would do


def _blocks(times: Times) -> Iterator[tuple[int, Times]]:
    """Each shares its last time with the next."""
    return ((start, times[start : start + _BLOCK + 1]) for start in range(0, len(times) - 1, _BLOCK))


def _mean_step(times: Times) -> float:
    return float(times[-1] - times[0]) / (len(times) - 1)


def _rounding(times: Times, step: float) -> Times:
    """How far printing may have moved each time: half its last digit, if that is well under a step."""
    coarsest = 10.0 ** math.floor(math.log10(step / 2 * (1 + 1e-6)))
    moved = np.spacing(abs(times))
    for digit in (coarsest / 10, coarsest):
        multiples = times / digit
        moved[abs(multiples - multiples.round()) < 1e-3] = digit / 2
    return np.minimum(moved, step / 4)


def _step_errors(times: Times, usual: float, mean: float) -> Times:
    """As shares of a step. Rounded steps take two values, so one may be near the mean and not the usual."""
    steps, rounding = np.diff(times), _rounding(times, mean)
    errors = np.minimum(abs(steps - usual), abs(steps - mean) if abs(mean - usual) < usual / 4 else np.inf)
    return np.asarray((errors - rounding[1:] - rounding[:-1]) / mean)


def _described(step: float, usual: float) -> str:
    problem = (
        "the time does not increase" if step <= 0 else "a gap" if step > 1.5 * usual else "uneven sampling"
    )
    return f"{problem}: a step of {step:.6g}, where the usual one is {usual:.6g}"


def find_unevenness(times: Times, jitter: float) -> Unevenness | None:
    mean, usual = _mean_step(times), float(np.median(np.diff(times[:_BLOCK])))
    if not 1e-300 < mean < 1e300:
        index = int(np.argmax(times[1:] <= times[:-1]))
        return Unevenness(index + 1, _described(times[index + 1] - times[index], usual), math.inf)
    bad_step = off_course = None
    needed = 0.0
    for start, block in _blocks(times):
        errors = _step_errors(block, usual if usual > 0 else mean, mean)
        errors[block[1:] <= block[:-1]] = np.maximum(errors[block[1:] <= block[:-1]], 1)
        if bad_step is None and errors.max() > jitter:
            index = int(np.argmax(errors > jitter))
            bad_step = start + index + 1, _described(block[index + 1] - block[index], usual)
        drift = abs((block - times[0]) / mean - np.arange(start, start + len(block)))
        if off_course is None and drift.max() > max(1, jitter):
            problem = f"uneven sampling: the rate changes, leaving this sample {drift.max():.1f} steps off"
            off_course = start + int(drift.argmax()), problem
        needed = max(needed, errors.max(), drift.max() if drift.max() > 1 else 0)
    found = bad_step or off_course
    return found and Unevenness(*found, needed)


def rounded(rate: float, digits: int = _DIGITS) -> float:
    return float(f"{rate:.{digits}g}")


def rate_of(times: Times, seconds: float) -> float:
    """The simplest that fits the times as well as their mean step does. Their unit is `seconds` long."""
    indices = np.linspace(0, len(times) - 1, min(len(times), _BLOCK)).astype(np.int64)
    elapsed = (times[indices] - times[0]) * seconds

    def misfit(rate: float) -> float:
        return float(np.ptp(elapsed - indices / rate))

    mean_rate = 1 / _mean_step(times) / seconds
    allowed = 1.25 * misfit(mean_rate)
    simpler = (rounded(mean_rate, digits) for digits in range(1, _DIGITS))
    fitting = (
        rate for rate in simpler if abs(rate / mean_rate - 1) < _MOST_ROUNDING and misfit(rate) <= allowed
    )
    return next(fitting, rounded(mean_rate))
