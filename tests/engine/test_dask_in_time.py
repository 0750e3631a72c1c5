"""Local work on a Dask array stays in chunks of time, and gives SciPy's numbers."""

from functools import partial

import numpy as np
import pytest

import gpudsp
from gpudsp import features, signal

from ..helpers import assert_close, installed, noise

da, scipy = installed("dask.array"), installed("scipy.signal")

LENGTH, TAPS, SOS = 3001, scipy.firwin(64, 1 / 8), scipy.butter(2, 0.4, output="sos")
SLOW = scipy.butter(2, 0.002, "high", output="sos")
WINDOW = scipy.get_window("hamming", 40)

# Each is called with SciPy's module or with ours, and signals (2, time).
LOCAL = {
    "resample_poly": lambda s, x: s.resample_poly(x, 3, 7, axis=1),
    "resample_poly, time first": lambda s, x: s.resample_poly(x.T, 5, 2, padtype="smooth"),
    "upfirdn": lambda s, x: s.upfirdn(TAPS * 1j + 1, x, 2, 3, mode="antireflect"),
    "sparse upfirdn": lambda s, x: s.upfirdn([1, 2], x, 7, 40),
    "decimate": lambda s, x: s.decimate(x, 4, ftype="fir"),
    "recursive decimate": lambda s, x: s.decimate(x, 2, n=2),
    "lfilter": lambda s, x: s.lfilter(TAPS, 1, x),
    "filtfilt": lambda s, x: s.filtfilt(TAPS[::4], 1, x),
    "sosfilt": lambda s, x: s.sosfilt(SOS, x.T, axis=0),
    "sosfiltfilt": lambda s, x: s.sosfiltfilt(SOS, x),
    "oaconvolve": lambda s, x: s.oaconvolve(x, TAPS[None]),
    "correlate": lambda s, x: s.correlate(x[0], noise(30, complex), "same"),
    "valid": lambda s, x: s.fftconvolve(x, noise((2, 30), float), "valid", axes=1),
    "stft": lambda s, x: s.stft(x, nperseg=50, noverlap=17)[2],
    "odd stft": lambda s, x: s.stft(x.T, nperseg=32, boundary="odd", axis=0)[2],
    "istft": lambda s, x: s.istft(s.stft(x, nperseg=32)[2] * np.arange(17)[:, None], nperseg=32)[1],
    "ShortTimeFFT": lambda s, x: s.ShortTimeFFT(WINDOW, 13, 1).stft(x, p0=3, padding="even"),
    "its inverse": lambda s, x: (pair := s.ShortTimeFFT(WINDOW, 13, 1)).istft(pair.stft(x) * 1j, k0=7),
}
CARRIED = {
    "slow sosfilt": lambda s, x: s.sosfilt(SLOW, x),
    "an integrator": lambda s, x: s.lfilter([1], [1, -1], x.T, axis=0),
    "slow sosfiltfilt": lambda s, x: s.sosfiltfilt(SLOW, x),
}
MEANS = {
    "csd": lambda s, x: s.csd(x, x[::-1], nperseg=64)[1],
    "coherence": lambda s, x: s.coherence(x, x[0] + x[1], nperseg=64)[1],
    "coherence of an array": lambda s, x: s.coherence(noise(LENGTH, float, 5), x[0], nperseg=64)[1],
    "coherence of unequal lengths": lambda s, x: s.coherence(x[0], x[1, :2000], nperseg=64)[1],
}
# Other tests hold these to their references.
OURS = {
    "resample": partial(gpudsp.resample, sr=44100, target_sr=16000, quality="fast", edges="reflect"),
    "channelize_poly": partial(signal.channelize_poly, h=TAPS, n_chans=8),
    "padded stft": partial(gpudsp.stft, n_fft=32, pad=(70, 9), pad_mode="linear_ramp", preemphasis=0.9),
    "mirrored stft": partial(gpudsp.stft, n_fft=32, hop_length=50, pad=(3, 120), pad_mode="reflect"),
    "fbank": partial(
        features.fbank, sample_frequency=4000, dither=1, snip_edges=False, use_energy=True, num_mel_bins=5
    ),
    "istft": lambda x: gpudsp.istft(gpudsp.stft(x, n_fft=32) * 1j, length=LENGTH + 99),
}
CHUNKS = [(1, 300), (2, (1, 2, 1500, 3, 1494, 1))]


def watched(x, chunks):
    """A Dask array, and a list that gains an item whenever one of its chunks is read."""
    reads = []
    return da.from_array(x, chunks).map_blocks(lambda block: reads.append(1) or block, meta=x[:0]), reads


@pytest.mark.parametrize("chunks", CHUNKS, ids=str)
@pytest.mark.parametrize("name", [*LOCAL, *CARRIED, *MEANS, *OURS])
def test_any_chunks_give_the_whole_calls_result(native, name, chunks):
    x, call = noise((2, LENGTH), float), (LOCAL | CARRIED | MEANS).get(name)
    expected = call(scipy, x) if call else OURS[name](x)
    result = (partial(call, signal) if call else OURS[name])(da.from_array(x, chunks))
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    assert_close(result.compute(scheduler="sync"), expected, 1e-10)


@pytest.mark.parametrize("name", [*LOCAL, *OURS])
def test_the_first_outputs_read_only_the_first_chunks(native, name):
    x, reads = watched(noise((2, 10 * LENGTH), float), (2, 1000))
    result = LOCAL[name](signal, x) if name in LOCAL else OURS[name](x)
    result[tuple(slice(2) for _ in result.shape)].compute(scheduler="sync")
    assert 0 < len(reads) <= 4


@pytest.mark.parametrize("name", [*CARRIED, "csd", "coherence"])
def test_no_task_gets_the_whole_signal(native, name, monkeypatch):
    route, sizes = installed("gpudsp._core.engine.route"), []
    run = route._run_on_worker
    monkeypatch.setattr(route, "_run_on_worker", lambda *given: sizes.append(given[3].size) or run(*given))
    (CARRIED | MEANS)[name](signal, da.from_array(noise((2, LENGTH), float), (2, 300))).compute(
        scheduler="sync"
    )
    assert max(sizes) < 2 * 500


@pytest.mark.slow_on_the_simulator
def test_chunks_on_a_device(cupy):
    x = noise((2, 900), float)
    for sos in (SOS, SLOW):
        result = signal.sosfiltfilt(sos, da.from_array(x, (2, 300)).map_blocks(cupy.asarray, meta=x[:0]))
        pieces = [block.compute(scheduler="sync").get() for block in result.to_delayed().ravel()]
        assert_close(np.concatenate(pieces, -1), scipy.sosfiltfilt(sos, x), 1e-10)
