"""Multitaper densities, all pairs of channels, and the largest power."""

import tracemalloc

import numpy as np
import pytest
import scipy.signal

from gpudsp import signal

from ..helpers import assert_close, noise, on_demand, wider

mne, dask = on_demand("mne.time_frequency"), on_demand("dask.array")


def by_mne(x, fs, nw=4.0):
    bandwidth = 2 * nw * fs / x.shape[-1] * (1 + 1e-12)
    return mne.psd_array_multitaper(wider(x), fs, bandwidth=bandwidth, normalization="full", verbose="error")[
        ::-1
    ]


def every_pair(function, x, **options):
    return function(wider(x)[..., None, :], wider(x)[..., None, :, :], **options)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("shape", "nw"), [((3, 3, 200), 4), ((5, 125), 2.5), ((9, 262), 3), ((64,), 0.5)])
def test_multitaper_equals_mnes(backend, shape, nw):
    x = noise(shape) + 3
    (f, density), (frequencies, expected) = signal.multitaper(x, 250, nw=nw), by_mne(x, 250, nw)
    np.testing.assert_allclose(f, frequencies)
    assert_close(density, expected, 2e-6)


@pytest.mark.parametrize("shape", [(8, 1009), (9, 257), (2, 40_000)])
def test_multitaper_of_prime_and_long_signals_in_double(cpu, shape):
    x = noise(shape, float)
    assert_close(signal.multitaper(x.T, 2, axis=0)[1].T, by_mne(x, 2)[1], 1e-9)


@pytest.mark.slow_on_the_simulator
def test_multitaper_of_segments(backend):
    x = noise((2, 700))
    expected = by_mne(np.lib.stride_tricks.sliding_window_view(x, 64, -1)[:, ::24], 8)[1].swapaxes(1, 2)
    assert_close(signal.multitaper(x, 8, nperseg=64, noverlap=40, average=None)[1], expected)
    assert_close(signal.multitaper(x, 8, nperseg=64, noverlap=40)[1], expected.mean(-1))


def test_multitaper_of_complex_signals_has_both_sides(cpu):
    z = noise((4, 60), complex)
    tapers, shares = (each[:3] for each in scipy.signal.windows.dpss(60, 2, 4, sym=False, return_ratios=True))
    powers = abs(np.fft.fft((z - z.mean(1, keepdims=True))[:, None] * tapers)) ** 2
    assert_close(signal.multitaper(z, nw=2)[1], np.average(powers, 1, shares))


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("shape", "dtype"), [((2, 5, 1500), "f4"), ((1, 200), "f8"), ((6, 300), "c8")])
def test_every_pair_equals_scipys(backend, shape, dtype):
    x, options = noise(shape, dtype), {"fs": 3, "nperseg": 40, "return_onesided": dtype != "c8"}
    (f, cross), (frequencies, expected) = (
        signal.csd_matrix(x, **options),
        every_pair(scipy.signal.csd, x, **options),
    )
    np.testing.assert_allclose(f, frequencies)
    assert_close(cross, expected)
    np.testing.assert_array_equal(cross, cross.swapaxes(-2, -3).conj())


@pytest.mark.slow_on_the_simulator
def test_coherences_and_chunks_of_frames(backend, memory_limit):
    x = noise((2, 3, 900)) + noise(900, seed=1)
    memory_limit(1 << 13)
    assert_close(
        signal.coherence_matrix(x, nperseg=40)[1], every_pair(scipy.signal.coherence, x, nperseg=40)[1]
    )


@pytest.mark.parametrize(
    "options",
    [
        {"average": "median"},
        {"return_onesided": False, "nfft": 51},
        {"detrend": "linear", "scaling": "spectrum"},
    ],
)
def test_every_pair_takes_welchs_options(cpu, options):
    x = noise((2, 3, 500), float)
    cross = signal.csd_matrix(np.moveaxis(x, 2, 0), nperseg=40, axis=0, **options)[1]
    assert_close(cross, every_pair(scipy.signal.csd, x, nperseg=40, **options)[1])


def test_a_nan_spoils_only_its_own_channels_pairs(cpu):
    x = noise((5, 600))
    x[4, 100] = np.nan
    is_spoiled = np.isnan(signal.csd_matrix(x, nperseg=32)[1]).any(-1)
    np.testing.assert_array_equal(is_spoiled, np.maximum.outer(range(5), range(5)) == 4)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(("shape", "width"), [((3, 5000), 16), ((4, 100), 40)])
def test_the_largest_power(backend, shape, width):
    x = noise(shape)
    x[0, 50] = np.nan
    expected = scipy.signal.spectrogram(wider(x), 5, "hann", width, width // 2)[2].max(-1)
    largest = signal.welch(x, 5, nperseg=width, average="max")[1]
    assert np.isnan(largest[0]).all()
    assert_close(largest[1:], expected[1:])


ESTIMATES = [
    lambda x: signal.welch(x, nperseg=128, average="max"),
    lambda x: signal.multitaper(x, nperseg=128),
    lambda x: signal.csd_matrix(x, nperseg=128),
    lambda x: signal.coherence_matrix(x, nperseg=128),
]


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_dask_keeps_chunks_of_time(native, estimate):
    x = noise((3, 6000))
    assert_close(estimate(dask.from_array(x, (2, 1100)))[1].compute(), estimate(x)[1])
    endless = dask.zeros((3, 1 << 34), dtype="f4", chunks=(3, 1 << 30))
    assert (
        sum(len(tasks) for name, tasks in estimate(endless)[1].dask.layers.items() if "gpudsp" in name) >= 16
    )


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_memory_does_not_grow_with_the_length(native, estimate):
    x = np.broadcast_to(noise(1 << 21), (6, 1 << 21))
    estimate(x[:, :999])
    tracemalloc.start()
    estimate(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 36 << 20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: signal.multitaper(np.ones(8)), "half of a segment's 8 samples, got 4.0"),
        (lambda: signal.multitaper(np.ones(80), nperseg=90), "80 samples, got 90"),
        (lambda: signal.multitaper(np.ones(80), average="median"), "average"),
        (lambda: signal.csd_matrix(np.ones(800)), "channels, samples"),
        (lambda: signal.coherence_matrix(np.ones((8000, 4))), "pass axis=0"),
        (lambda: signal.csd(np.ones(800), np.ones(800), average="max"), "average"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
