"""Copies and pickles of prepared calls."""

import copy
import pickle
import pickletools

import numpy as np
import pytest

import gpudsp
from gpudsp import fft, signal

from ..helpers import assert_close, installed, noise

COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda call: pickle.loads(pickle.dumps(call)),
}


@pytest.mark.parametrize("way", COPIES)
def test_a_prepared_call_is_prepared_again(backend, way):
    x, taps, later = noise((40, 3)), noise(5, float), noise((40, 3), seed=1)
    transform = COPIES[way](gpudsp.prepare(fft.rfft, x, axis=0))
    assert_close(transform(later), np.fft.rfft(later, axis=0))
    with pytest.raises(ValueError, match="was prepared for"):
        transform(later[:9])
    filtered = COPIES[way](gpudsp.prepare(gpudsp.FIR(taps).apply, x, axis=0))
    assert_close(filtered(later), installed("scipy.signal").convolve(later, taps[:, None]))


@pytest.mark.parametrize("way", COPIES)
def test_a_copy_has_the_options_as_they_were(native, way):
    x, window = noise(64), np.hamming(16)
    prepared, expected = (
        gpudsp.prepare(signal.welch, x, window=window),
        installed("scipy.signal").welch(x, window=np.hamming(16)),
    )
    window[:8] = 0
    assert_close(COPIES[way](prepared)(x)[1], expected[1])


def test_a_pickle_holds_public_names_and_no_samples():
    x = installed("torch").ones(100_000)
    stored = pickle.dumps(gpudsp.prepare(gpudsp.spectrogram, x, n_fft=64))
    texts = [text for _, text, _ in pickletools.genops(stored) if isinstance(text, str) and "gpudsp" in text]
    assert (sorted(texts), len(stored) < 1000) == (["gpudsp:prepare", "gpudsp:spectrogram"], True)
    assert pickle.loads(stored)(x).shape == (33, 6251)


def test_a_copy_for_device_arrays(cupy):
    x = noise((2, 32))
    again = COPIES["pickle"](gpudsp.prepare(fft.rfft, cupy.asarray(x)))
    assert_close(again(cupy.asarray(x)).get(), np.fft.rfft(x))


def test_a_frame_function_is_copied_with_its_call(native):
    x = noise(100)
    halved = copy.deepcopy(gpudsp.prepare(gpudsp.STFT(16).filter, lambda X, gain: X * gain, x, gain=0.5))
    assert_close(halved(x), x / 2)
