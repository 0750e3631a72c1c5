"""How much a warm call queues on a device: our kernels, and the array operations between them."""

from functools import partial

import numpy as np
import pytest
import scipy.signal

import gpudsp
from gpudsp import fft, signal
from gpudsp.sim import cupy
from gpudsp.sim.cupy.cuda import stream

from ..helpers import noise

pytestmark = [pytest.mark.usefixtures("sim", "no_kernels"), pytest.mark.slow]
SOS = scipy.signal.butter(8, 0.2, output="sos").astype(np.float32)
TAPS = noise(101)

CALLS = {
    "a padded prime": (partial(fft.rfft, n=100_003), 3),
    "dst of type 1": (partial(fft.dst, type=1), 3),
    "fftshift": (fft.fftshift, 1),
    "hilbert": (partial(signal.hilbert, N=100_003), 3),
    "zoom_fft": (partial(signal.zoom_fft, fn=0.1, m=100), 3),
    "periodogram": (signal.periodogram, 7),
    "welch": (partial(signal.welch, nperseg=32_768), 3),
    "coherence": (lambda x: signal.coherence(x, x), 8),
    "long frames": (partial(gpudsp.spectrogram, n_fft=65_536, db=True), 4),
    "fftconvolve": (lambda x: signal.fftconvolve(x, x, axes=-1), 5),
    "sosfilt": (partial(signal.sosfilt, SOS), 3),
    "sosfiltfilt": (partial(signal.sosfiltfilt, SOS), 8),
    "filtfilt of taps": (partial(signal.filtfilt, TAPS, np.float32([1])), 8),
    "upfirdn": (partial(signal.upfirdn, TAPS, up=2, down=3, mode="symmetric"), 2),
    "a filter's stream": (gpudsp.FIR(TAPS).stream().process, 2),
    "an STFT's stream": (gpudsp.STFT(1024).stream().process, 2),
    "a resampler's stream": (gpudsp.Resampler(sr=44_100, target_sr=16_000).stream().process, 2),
}


@pytest.mark.parametrize("name", CALLS)
def test_no_call_is_a_long_chain(name, monkeypatch):
    (call, most), x, queued = CALLS[name], cupy.zeros((2, 80_000), np.float32), []
    with np.errstate(all="ignore"):
        call(x), call(x), call(x)
        work = stream._Work
        monkeypatch.setattr(
            stream, "_Work", lambda run, arrays: queued.extend(arrays[:1]) or work(run, arrays)
        )
        call(x)
        cupy.cuda.Device().synchronize()
    assert 0 < len(queued) <= most
