"""The continuous wavelet transform, beside MNE's, and the filter bank under it."""

import tracemalloc

import numpy as np
import pytest
import scipy.signal

import gpudsp

from ..helpers import assert_close, error, noise, on_demand, wider

mne, dask = on_demand("mne.time_frequency"), on_demand("dask.array")


def by_mne(x, sr, frequencies, n_cycles=7.0, power=None, step=1):
    epochs = wider(x).reshape(1, -1, x.shape[-1])
    values = mne.tfr_array_morlet(
        epochs, sr, frequencies, n_cycles, zero_mean=True, decim=step, verbose="error"
    )
    values = values.reshape(*x.shape[:-1], *values.shape[-2:])
    return values if power is None else abs(values) ** power


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((2, 3, 400), "f4", {"frequencies": [9, 20, 50.5, 100], "power": 2}),
        ((5000,), "f4", {"frequencies": [60, 31, 2, 40], "n_cycles": [3, 1, 7, 5], "step": 3}),
        ((2, 301), "f8", {"frequencies": [12.5, 40], "power": 1, "step": 7}),
        ((4500,), "c8", {"frequencies": [30], "power": 0.7, "step": 2100}),
        ((13_000,), "f4", {"frequencies": [0.2, 0.3], "power": 2, "step": 2}),
    ],
)
def test_cwt_equals_mnes(backend, shape, dtype, options):
    x = noise(shape, dtype)
    assert_close(gpudsp.cwt(x, sr=200, **options), by_mne(x, 200, **options))


def test_many_wavelets_of_integers_along_another_axis(cpu):
    x, frequencies = (noise((20_000, 2)) * 999).astype("i2"), np.geomspace(1, 500, 30)
    assert_close(
        gpudsp.cwt(x, sr=1000, frequencies=frequencies, axis=0), by_mne(np.float32(x.T), 1000, frequencies)
    )


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("length", [150, 4200])
def test_a_bank_of_complex_filters(backend, mode, length):
    x, taps = noise((2, 1, length)), noise((3, 40), "c8")
    expected = [[scipy.signal.convolve(wider(row[0]), h, mode) for h in taps] for row in x]
    assert_close(gpudsp.FIR(taps).apply(x, mode=mode), expected)


def test_neither_coefficients_nor_skipped_samples_are_stored(cpu):
    x, options = noise(400_000), {"sr": 1000, "frequencies": np.linspace(20, 200, 20), "power": 2, "step": 50}
    gpudsp.cwt(x, **options)
    tracemalloc.start()
    gpudsp.cwt(x, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * x.nbytes


@pytest.mark.parametrize(
    ("frequencies", "n_cycles"), [(np.geomspace(4, 60, 12), 7), (np.arange(4, 61), np.arange(4, 61) / 2)]
)
def test_icwt_restores_the_band_and_drops_the_rest(cpu, frequencies, n_cycles):
    phases = 2 * np.pi * np.arange(6000) / 250
    inside = np.stack([np.sin(f * phases + f) for f in (4.3, 11, 29.7, 58)]).sum(0)
    wavelets = {"sr": 250, "frequencies": frequencies, "n_cycles": n_cycles}
    restored = gpudsp.icwt(gpudsp.cwt(inside + 5 + np.sin(110 * phases), **wavelets), **wavelets)
    assert error(restored[1000:-1000], inside[1000:-1000]) < 1e-3


@pytest.mark.slow_on_the_simulator
def test_icwt_on_every_backend(backend):
    x, wavelets = (
        np.float32(np.sin(np.arange(900) * np.array([[1], [1.3]]))),
        {"sr": 10, "frequencies": [1.2, 1.6, 2.1, 2.7]},
    )
    restored = gpudsp.icwt(np.complex64(by_mne(x, **wavelets)), **wavelets)
    np.testing.assert_allclose(restored[:, 200:-200], x[:, 200:-200], atol=2e-3)


@pytest.mark.filterwarnings("error")
def test_dask_keeps_chunks_of_time(native):
    x, wavelets = noise((2, 5000)), {"sr": 100, "frequencies": [10, 14, 20]}
    lazy = gpudsp.cwt(dask.from_array(x, (1, 700)), power=2, step=3, **wavelets)
    assert lazy.numblocks == (2, 1, 8)
    assert_close(lazy.compute(), by_mne(x, power=2, step=3, **wavelets))
    restored = gpudsp.icwt(gpudsp.cwt(dask.from_array(x, (2, 1700)), **wavelets), **wavelets)
    assert restored.numblocks == (1, 3)
    assert_close(restored.compute(), gpudsp.icwt(gpudsp.cwt(x, **wavelets), **wavelets), 5e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequencies": [10, 51]}, "50.0 Hz, got 10.0 to 51.0"),
        ({"frequencies": [1e-9]}, "and the signal only 500"),
        ({"frequencies": [1]}, "7 cycles at 1 Hz has 1115 samples, and the signal only 500"),
        ({"frequencies": []}, "one or more"),
        ({"frequencies": [10], "n_cycles": [3, 4]}, "n_cycles"),
        ({"frequencies": [10], "n_cycles": 0}, "n_cycles"),
        ({"frequencies": [10], "step": 0}, "step"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gpudsp.cwt(np.ones(500), sr=100, **options)
