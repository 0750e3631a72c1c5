"""The sampling rate that a column of times shows, if they are evenly spaced."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

Times = np.ndarray[Any, np.dtype[np.float64]]

JITTER = 0.02  # A time may be off by this share of a step, beyond the rounding of its print.
_BLOCK = 1 << 16  # So many times are looked at together, which bounds the temporary arrays.
_DIGITS = 9  # A rate has so many.
_MOST_ROUNDING = 1e-3  # A rate may move so far towards a simpler number.
_SINGLE_ROUNDING, _SINGLE_DIGITS = 2.0**-24, 6  # An instrument may keep its step in single precision.
_LEAST_RISES = 8  # So many make a climb more than chance.
_LONGEST_WAIT = 2.0  # If the times of packets lie more seconds apart, the recording has paused.


class Unevenness(NamedTuple):
    sample: int  # This one's time is the most at fault.
    problem: str
    jitter: float  # With so much, every time would pass. It is infinite if none would do.


def _blocks(times: Times) -> Iterator[tuple[int, Times]]:
    """Yield the times in blocks, of which each shares its last time with the next."""
    return ((start, times[start : start + _BLOCK + 1]) for start in range(0, len(times) - 1, _BLOCK))


def _mean_step(times: Times) -> float:
    return float(times[-1] - times[0]) / (len(times) - 1)


def _rounding(times: Times, step: float) -> Times:
    """Return how far printing may have moved each time: half its last digit, if that is well under a step."""
    coarsest = 10.0 ** math.floor(math.log10(step / 2 * (1 + 1e-6)))
    moved = np.spacing(abs(times))
    for digit in (coarsest / 10, coarsest):
        multiples = times / digit
        moved[abs(multiples - multiples.round()) < 1e-3] = digit / 2
    return np.minimum(moved, step / 4)


def _step_errors(times: Times, usual: float, mean: float) -> Times:
    """Return the errors as shares of a step. A rounded step may be near the mean, and not the usual one."""
    steps, rounding = np.diff(times), _rounding(times, mean)
    errors = np.minimum(abs(steps - usual), abs(steps - mean) if abs(mean - usual) < usual / 4 else np.inf)
    return np.asarray((errors - rounding[1:] - rounding[:-1]) / mean)


def _described(step: float, usual: float) -> str:
    problem = "a gap" if step > 1.5 * usual else "uneven sampling"
    problem = "the time does not increase" if step <= 0 else problem
    return f"{problem}: a step of {step:.6g}, where the usual one is {usual:.6g}"


def find_unevenness(times: Times, jitter: float) -> Unevenness | None:
    mean, usual = _mean_step(times), float(np.median(np.diff(times[:_BLOCK])))
    if not 1e-300 < mean < 1e300:
        index = int(np.argmax(times[1:] <= times[:-1]))
        return Unevenness(index + 1, _described(times[index + 1] - times[index], usual), math.inf)
    worst_step = worst_drift = (0.0, 0)  # Each says how bad, and at which sample.
    for start, block in _blocks(times):
        errors = _step_errors(block, usual if usual > 0 else mean, mean)
        errors[block[1:] <= block[:-1]] = np.maximum(errors[block[1:] <= block[:-1]], 1)
        drifts = abs((block - times[0]) / mean - np.arange(start, start + len(block)))
        # A late sample makes two bad steps, and the first names it.
        worst_step = max(worst_step, (errors.max(), start + 1 + int(np.argmax(errors > 0.99 * errors.max()))))
        worst_drift = max(worst_drift, (drifts.max(), start + int(drifts.argmax())))
    (error, sample), (drift, drifted) = worst_step, worst_drift
    needed = max(error, drift if drift > 1 else 0)
    if error > jitter:
        return Unevenness(sample, _described(times[sample] - times[sample - 1], usual), needed)
    problem = f"uneven sampling: the rate changes, leaving this sample {drift:.1f} steps off"
    return Unevenness(drifted, problem, needed) if needed > jitter else None


def step_between_pauses(times: Times) -> float:
    """Return the mean of the steps, without those that are much longer than most."""
    steps = np.diff(times)
    longest = 1.5 * np.quantile(steps[steps > 0], 0.9) if steps.max() > 0 else 0
    return float(steps[(steps >= 0) & (steps <= longest)].mean()) if longest else math.nan


def has_a_pause(seconds: Times, rate: float) -> bool:
    return bool(abs(np.diff(seconds)).max() > _LONGEST_WAIT + 10 / rate)


def only_wobbles(seconds: Times, rate: float) -> bool:
    """Return whether the times are those of packets that arrive unevenly, at this rate and with no pause."""
    steps = np.diff(seconds)
    wobbles_throughout = np.mean(abs(steps * rate - 1) > JITTER) > 0.1
    keeps_up = abs(steps.sum() - len(steps) / rate) < steps.max() + JITTER * steps.sum()
    return bool(wobbles_throughout and keeps_up and not has_a_pause(seconds, rate))


def climbs(values: Times) -> bool:
    """Return whether they go up as times do, and hardly ever down."""
    steps = (np.diff(block) for _, block in _blocks(values))
    counts = np.array([(abs(each).sum(), (each > 0).sum()) for each in steps]).reshape(-1, 2)
    travelled, rises = counts.sum(axis=0)
    return bool(rises >= _LEAST_RISES and values[-1] - values[0] > 0.9 * travelled)


def rounded(rate: float, digits: int = _DIGITS) -> float:
    return float(f"{rate:.{digits}g}")


def rate_of(times: Times, seconds: float) -> float:
    """Return the simplest rate that fits the times as well as their mean step.

    Their unit is `seconds` long.
    """
    indices = np.linspace(0, len(times) - 1, min(len(times), _BLOCK)).astype(np.int64)
    elapsed = (times[indices] - times[0]) * seconds

    def misfit(rate: float) -> float:
        return float(np.ptp(elapsed - indices / rate))

    mean_rate = 1 / _mean_step(times) / seconds
    allowed = 1.25 * misfit(mean_rate)
    for digits in range(1, _DIGITS):
        rate = rounded(mean_rate, digits)
        change = abs(rate / mean_rate - 1)
        is_single_rounding = digits <= _SINGLE_DIGITS and change < _SINGLE_ROUNDING
        if is_single_rounding or (change < _MOST_ROUNDING and misfit(rate) <= allowed):
            return rate
    return rounded(mean_rate)
