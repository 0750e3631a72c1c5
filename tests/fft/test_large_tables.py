"""A warm call makes no table again, however large its tables are."""

from functools import partial

import numpy as np
import pytest
import scipy.fft

import gpudsp
from gpudsp import effects, fft, image, sequences, signal
from gpudsp._core import cache
from gpudsp._core.engine import dispatch

from ..helpers import assert_close, noise

_LIMIT = 200_000  # bytes, which the tables of each call below exceed

CALLS = {
    "lowpass": (partial(image.lowpass, cutoff=0.1), (256, 256)),
    "two filters in turn": (lambda x: image.highpass(image.lowpass(x, 0.2), 0.1), (256, 256)),
    "wiener": (partial(image.wiener, psf=np.ones((3, 3)) / 9, balance=0.1), (256, 256)),
    "periodogram": (signal.periodogram, (1 << 16,)),
    "a prime length": (fft.fft, (30_011,)),
}


@pytest.fixture
def small_cache(monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", _LIMIT)
    gpudsp.clear_cache()
    yield
    gpudsp.clear_cache()


@pytest.mark.parametrize("name", CALLS)
def test_tables_beyond_the_limit_stay(backend, small_cache, no_kernels, monkeypatch, name):
    call, shape = CALLS[name]
    x, made = dispatch.open_backend(backend).xp.asarray(noise(shape)), []
    call(x)
    monkeypatch.setattr(cache._store, "add", lambda key, entry: made.append(key[0].__name__))
    for _ in range(2):
        call(x)
    assert made == []


def test_large_tables_level_off_and_make_way_for_small_ones(native, small_cache):
    x = noise((256, 256))
    for step in range(1, 20):
        image.lowpass(x, step / 50)
        assert cache.cached_bytes() < 9 * x.nbytes
    for beta in range(300):
        gpudsp.stft(x[0], n_fft=16, window=("kaiser", beta / 10))
    assert cache.cached_bytes() <= _LIMIT


@pytest.mark.parametrize(
    ("call", "shape"),
    [
        pytest.param(partial(effects.griffin_lim, n_iter=1), (257, 600), id="griffin_lim"),
        pytest.param(partial(effects.time_stretch, rate=1.3, n_fft=16), (2, 200), id="time_stretch"),
        pytest.param(partial(sequences.dtft, omega=np.linspace(0, 3, 20_000)), (2000,), id="dtft"),
    ],
)
def test_a_warm_call_uploads_nothing(sim, no_kernels, monkeypatch, call, shape):
    from gpudsp.sim import cupy

    x, uploads = cupy.asarray(noise(shape)), []
    call(x)
    monkeypatch.setattr(cupy.ndarray, "set", lambda array, *rest: uploads.append(array.nbytes))
    call(x)
    assert uploads == []


@pytest.mark.slow_on_the_simulator
def test_a_4k_lowpass_takes_five_passes_and_a_table_of_its_own_size(cupy, no_kernels):
    x = cupy.empty((2160, 3840), np.float32)
    gpudsp.clear_cache()
    with gpudsp.trace() as record:
        image.lowpass(x, 0.1)
    assert [launch.kernel for launch in record.launches] == ["transform"] * 4  # and CuPy's product
    assert cache.cached_bytes() < 1.1 * x.nbytes


def test_an_image_too_tall_for_three_passes(backend):
    x = noise((2160, 4))
    frequencies = np.hypot(np.arange(2160)[:, None] / 4320, np.arange(4) / 8)
    expected = scipy.fft.idctn(scipy.fft.dctn(x.astype(float)) / np.sqrt(1 + (frequencies / 0.1) ** 4))
    assert_close(image.lowpass(x, 0.1), expected)


def test_powers_that_are_made_in_parts(backend, memory_limit):
    x, z = noise(9, float), np.array([0, 0.5j, -1, 2 + 1j, 0.9])
    memory_limit(400)
    assert_close(sequences.z_transform(x, z, start=-8), np.polyval(x, z), 1e-12)
