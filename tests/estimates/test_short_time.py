"""SciPy's short-time interfaces, and the polyphase filter bank."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.signal as reference

from gpudsp import signal

from ..helpers import assert_close, noise


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"boundary": "even", "noverlap": 11, "nfft": 40, "scaling": "psd", "fs": 8.0},
        {"boundary": "odd", "padded": False, "return_onesided": False, "nperseg": 33},
        {"boundary": "constant", "detrend": "linear", "window": "hamming"},
        {"boundary": None, "window": "boxcar", "noverlap": -3},
    ],
)
@pytest.mark.filterwarnings("ignore:NOLA")
def test_stft_and_istft(backend, options):
    x, options = noise((2, 301, 3), float), {"nperseg": 32, "axis": 1} | options
    expected = reference.stft(x, **options)
    for ours, theirs in zip(signal.stft(x, **options), expected, strict=True):
        assert_close(ours, theirs)
    back = {name: options[name] for name in options.keys() - {"axis", "padded", "detrend", "return_onesided"}}
    back |= {"freq_axis": 1, "input_onesided": options.get("return_onesided", True)}
    for ours, theirs in zip(
        signal.istft(expected[2], **back), reference.istft(expected[2], **back), strict=True
    ):
        assert_close(ours, theirs)


def test_gaps_are_warned_of(cpu):
    with pytest.warns(UserWarning, match="NOLA"):
        signal.istft(np.ones((9, 20), complex), noverlap=0)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("padding", ["zeros", "edge", "even", "odd"])
@pytest.mark.parametrize(
    ("window", "options"),
    [
        (np.hanning(32), {}),
        (np.hanning(128), {"phase_shift": 5}),
        (np.hamming(21), {"fft_mode": "onesided2X", "scale_to": "psd", "phase_shift": None, "mfft": 32}),
        (np.hamming(32) * 1j ** np.linspace(0, 1, 32), {"fft_mode": "centered", "phase_shift": 3}),
    ],
    ids=["default", "by rows", "doubled", "complex"],
)
def test_short_time_fft(backend, window, options, padding):
    ours, theirs = (module.ShortTimeFFT(window, 7, 100, **options) for module in (signal, reference))
    x, part = noise((200, 2), float), {"p0": 4, "p1": 9, "k_offset": 2, "axis": 0}
    spectra = theirs.stft(x, padding=padding, axis=0)
    assert_close(ours.stft(x, padding=padding, axis=0), spectra)
    assert_close(ours.spectrogram(x, padding=padding, **part), theirs.spectrogram(x, padding=padding, **part))
    assert_close(ours.istft(spectra, 10, 200, f_axis=0).real, x[10:])


def test_short_time_fft_keeps_single_precision(cpu):
    pair = signal.ShortTimeFFT.from_window("hann", 1, 64, 48)
    assert pair.istft(pair.stft(noise(500))).dtype == np.float32


@pytest.mark.parametrize(
    ("channels", "taps", "of_x", "of_h"),
    [(16, 64, np.complex64, np.float32), (5, 38, float, float), (37, 37, float, complex)],
)
def test_a_channel_is_the_signal_shifted_filtered_and_decimated(backend, channels, taps, of_x, of_h):
    x, h = noise((2, 20 * channels + 3), of_x), noise(taps, of_h, seed=1)
    used = h[: taps // channels * channels]
    turned = used * np.exp(2j * np.pi * np.outer(np.arange(channels), np.arange(len(used))) / channels)
    expected = np.stack(
        [reference.lfilter(each, 1, x)[:, channels - 1 :: channels] for each in turned], axis=1
    )
    result = signal.channelize_poly(x, h, channels)
    assert result.dtype == np.result_type(of_x, of_h, np.complex64)
    assert_close(result, expected, 1e-6 if of_x is np.complex64 else 1e-12)


# Each is a difference that docs/moving.md lists: long double, integers, and a test that wants exact zeros.
DIFFERENCES = "Extended or test_invalid_params or notimplemented_input or test_roundtrip_scaling"
SWAPPED = (
    "upfirdn or resample or decimate or LinearFilter or lfilter or filtfilt or sosfilt or stft or short_time"
)


@pytest.mark.slow
def test_scipys_own_tests(cpu, tmp_path):
    folder = Path(reference.__file__).parent / "tests"
    files = [folder / f"test_{name}.py" for name in ("upfirdn", "signaltools", "spectral", "short_time_fft")]
    plugins = ["-p", "scipy_swap", "-p", "scipy.conftest", "-p", "no:cacheprovider", "--noconftest"]
    chosen = ["-k", f"({SWAPPED}) and not ({DIFFERENCES})", *files]
    paths = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *plugins, "-c", os.devnull, "--rootdir", tmp_path, *chosen],
        cwd=tmp_path,
        env=os.environ | {"GPUDSP_BACKEND": cpu, "PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout[-3000:]
    assert int(result.stdout.split("calls to gpudsp: ")[1].split()[0]) > 2000
