"""Filters of tens of thousands of taps, against SciPy in double precision."""

import numpy as np
import pytest
import scipy.signal

from gpudsp import FIR, signal

from ..helpers import assert_close, noise

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.slow_on_the_simulator]


def convolved(x, taps, mode="full"):
    x, taps = (each.astype(np.result_type(each, float)) for each in (x, taps))
    return scipy.signal.fftconvolve(*np.atleast_2d(x, taps), mode, axes=-1)


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize(("length", "taps"), [(50_001, 15_000), (30_000, 40_001)])
def test_every_mode(mode, length, taps):
    x, h = noise((1, length)), noise(taps, seed=1)
    assert_close(FIR(h).apply(x, mode=mode), convolved(x, h, mode))


@pytest.mark.parametrize(
    ("of_x", "of_h"), [(np.int16, np.float32), (np.float32, np.complex64), (float, float)]
)
def test_several_blocks_and_a_filter_for_each_channel(of_x, of_h):
    x, h = (100 * noise((1, 150_000))).astype(of_x), noise((2, 30_000), of_h)
    assert_close(FIR(h).apply(x), convolved(x, h))


def test_reflected_edges():
    x, h = noise((1, 30_000)), noise(40_001)
    expected = convolved(np.pad(x, [(0, 0), (20_000, 20_000)], "reflect"), h, "valid")
    assert_close(FIR(h).apply(x, mode="same", edges="reflect"), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("taps", [14_000, 30_000])
def test_two_signals_that_broadcast(dtype, taps):
    x, h = noise((2, 1, 15_000), dtype), noise((1, 2, 2 * taps), dtype)[..., ::2]
    assert_close(signal.fftconvolve(x, h, axes=-1), convolved(x, h))
