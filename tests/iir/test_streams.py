"""Streams of the recursive filters and of the channelizer."""

import numpy as np
import pytest

from gpudsp import signal

from ..helpers import assert_close, installed, noise

scipy = installed("scipy.signal")


def streamed(stream, x, place=np.asarray):
    results = [stream.process(place(chunk)) for chunk in np.split(x, [0, 1, 3, 3, 40, 41, 150], axis=-1)]
    return np.concatenate(
        [each.get() if hasattr(each, "get") else each for each in [*results, stream.flush()]], -1
    )


@pytest.mark.parametrize("dtype", [float, complex])
def test_blocks_of_a_recursive_filter_join(backend, dtype):
    x, sos, (b, a) = noise((2, 200), dtype), scipy.butter(4, 0.05, output="sos"), scipy.butter(3, 0.2)
    stream = signal.sosfilt_stream(sos)
    for _ in range(2):  # A flush brings it to rest.
        assert_close(streamed(stream, x), scipy.sosfilt(sos, x), 1e-12)
    assert_close(streamed(signal.lfilter_stream(b, a), x), scipy.lfilter(b, a, x), 1e-12)


def test_a_recursive_streams_state_stays_on_the_device(cupy):
    x, sos = noise((2, 200), float), scipy.butter(4, 0.05, output="sos")
    assert_close(streamed(signal.sosfilt_stream(sos), x, cupy.asarray), scipy.sosfilt(sos, x), 1e-12)


def test_blocks_of_the_channelizer_join(backend):
    x, taps = noise((2, 203), complex), noise(24, float)
    turns = np.exp(2j * np.pi * np.outer(np.arange(8), np.arange(1, 25)) / 8)
    whole = signal.channelize_poly(x, taps, 8)
    assert_close(abs(whole[0]), [abs(np.convolve(x[0], taps * each)[7:200:8]) for each in turns])
    assert_close(streamed(signal.channelize_stream(taps, 8), x), whole)
