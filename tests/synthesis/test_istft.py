import tracemalloc

import numpy as np
import pytest

import gpudsp
from gpudsp import STFT, windows

from ..helpers import assert_close, chunked, noise, on_demand, wider

librosa = on_demand("librosa")
soundfile = on_demand("soundfile")

pytestmark = pytest.mark.usefixtures("backend")


@pytest.mark.parametrize("frames", [1, 2, 5, 300])
@pytest.mark.parametrize(
    "options",
    [{}, {"hop_length": 23, "win_length": 50}, {"window": "hamming", "center": False}, {"length": 100}],
)
def test_equals_librosa_on_any_spectra(frames, options):
    spectra = noise((2, 33, frames), np.complex64)
    expected = (
        librosa.istft(wider(spectra), **options)
        if frames > 1 or options.keys() & {"center", "length"}
        else np.empty((2, 0))
    )
    if "length" in options and frames == 300:  # librosa leaves out frames that still reach the last samples
        expected = librosa.istft(wider(spectra))[:, :100]
    for layout in (spectra, spectra.swapaxes(1, 2).copy().swapaxes(1, 2)):
        result = gpudsp.istft(layout, **options)
        assert result.dtype == np.float32
        assert_close(result, expected)


@pytest.mark.parametrize(
    ("options", "dtype"),
    [
        ({"n_fft": 1103, "hop_length": 441, "window": "hamming"}, np.float32),
        ({"n_fft": 64, "hop_length": 64, "window": "boxcar"}, np.float32),
        ({"n_fft": 400, "hop_length": 160}, np.float64),
        ({"n_fft": 64}, np.complex64),
        ({"n_fft": 45}, np.complex64),
        ({"n_fft": 40000}, np.float32),
    ],
)
def test_round_trip(options, dtype):
    x = noise((2, 4992), dtype)
    result = gpudsp.istft(gpudsp.stft(x, **options), length=4992, **options)
    assert result.dtype == dtype
    assert_close(result, x)


@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("name", ["speech", "trumpet", "jazz"])
def test_round_trip_of_recordings(data, name):
    x = soundfile.read(data / "audio" / f"{name}.ogg", dtype="float32", frames=400_000)[0].T
    assert_close(gpudsp.istft(gpudsp.stft(x), length=x.shape[-1]), x, 1e-6)


def test_uncentred_hann_loses_only_its_first_sample():
    x, pair = noise(4096), STFT(1024, 256, center=False)
    result = pair.inverse(pair.forward(x))
    assert np.isfinite(result).all()
    assert result[0] == 0
    assert_close(result[128:-128], x[128:-128])


def test_the_length_is_exact():
    x, pair = noise(959), STFT(512, 320)
    result = pair.inverse(pair.forward(x), 959)
    assert_close(result[:800], x[:800])
    np.testing.assert_array_equal(result[896:], np.zeros(63))  # the last frame ends at sample 896


def test_gaps_and_wrong_bins_are_named():
    pair = STFT(64, 100, window="boxcar")
    for invert in (lambda: pair.inverse(pair.forward(noise(500))), pair.inverse_stream):
        with pytest.raises(ValueError, match="64 to 99 of every 100"):
            invert()
    with pytest.raises(ValueError, match=r"552 bins for n_fft=1103.*got 551"):
        gpudsp.istft(np.ones((551, 3)), n_fft=1103)


@pytest.mark.parametrize(
    ("window", "method"),
    [
        ("sqrt_hann", "sqrt"),
        ("hamming", "quotient"),
        ("blackman", "least-squares"),
        (1 + noise(64, float) ** 2, "quotient"),
    ],
)
def test_windows_whose_products_sum_to_one_reconstruct(window, method):
    analysis, synthesis = windows.get(window, 64), windows.synthesis_window(window, 16, 64, method=method)
    np.testing.assert_allclose((analysis * synthesis).reshape(4, 16).sum(axis=0), 1)
    pair, x = STFT(64, 16, window=window, synthesis_window=synthesis), noise(320)
    assert_close(pair.inverse(pair.forward(x)), x)
    # On spectra that no signal has, it is plain overlap-add under the synthesis window.
    spectra, expected = noise((33, 12), np.complex64), np.zeros(240)
    for index, frame in enumerate(np.fft.irfft(spectra.T)):
        expected[16 * index : 16 * index + 64] += frame * synthesis
    assert_close(pair.inverse(spectra)[16:-16], expected[48:-48])


def test_axes_of_the_pair():
    pair = STFT(64, 10)
    assert_close(pair.frequencies(8000), librosa.fft_frequencies(sr=8000, n_fft=64))
    assert_close(pair.times(5, 8000), librosa.frames_to_time(range(5), sr=8000, hop_length=10))
    assert_close(
        STFT(64, 10, center=False).times(5, 8000),
        librosa.frames_to_time(range(5), sr=8000, hop_length=10, n_fft=64),
    )


CUTS = [0, 1, 159, 160, 401]


@pytest.mark.parametrize("length", [1, 32, 33, 64, 1500])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pad_mode": "reflect", "hop_length": 100},
        {"pad_mode": "symmetric", "hop_length": 1},
        {"pad_mode": "linear_ramp"},
        {"center": False, "hop_length": 23},
    ],
)
def test_a_stream_gives_what_one_call_gives(options, length):
    x, pair = noise((2, length)), STFT(64, window="hamming", **options)
    if length < 64 and "center" in options:
        with pytest.raises(ValueError, match=f"{length} samples"):
            chunked(pair.stream(), x, CUTS)
        return
    stream = pair.stream()
    for cuts in (CUTS, [30, 1, 1, 1, 1]):  # a flushed stream starts again
        assert_close(chunked(stream, x, cuts), pair.forward(x))


@pytest.mark.parametrize("length", [None, 100, 20000])
@pytest.mark.parametrize("options", [{}, {"hop_length": 50}, {"center": False, "hop_length": 23}])
def test_an_inverse_stream_gives_what_one_call_gives(options, length):
    spectra, pair = noise((2, 33, 340), np.complex64), STFT(64, window="hamming", **options)
    for cuts in (CUTS, [1, 1, 0, 1, 2, 1]):
        assert_close(chunked(pair.inverse_stream(length), spectra, cuts), pair.inverse(spectra, length))


def test_a_stream_refuses_a_chunk_that_does_not_fit_and_carries_on():
    x, stream = noise((2, 200)), STFT(64).stream()
    assert stream.flush().shape == (33, 0)
    buffer = x[:, :100].copy()
    first = stream.process(buffer)
    buffer[:] = np.nan
    with pytest.raises(ValueError, match=r"\(2, any\)"):
        stream.process(x[0])
    with pytest.raises(TypeError, match="real"):
        stream.process(1j * x)
    assert_close(
        np.concatenate([first, stream.process(x[:, 100:]), stream.flush()], axis=-1), gpudsp.stft(x, n_fft=64)
    )
    with pytest.raises(ValueError, match="wrap"):
        STFT(pad_mode="wrap").stream()


def test_streams_use_constant_memory(backend):
    forward, inverse, chunk = STFT(64).stream(), STFT(64).inverse_stream(), noise(20_000)
    tracemalloc.start()
    used = []
    for _ in range(8):
        inverse.process(forward.process(chunk))
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] - used[2] < chunk.nbytes
