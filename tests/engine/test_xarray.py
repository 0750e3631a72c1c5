"""A DataArray gives a DataArray, with its labels and with true times and frequencies."""

import numpy as np
import pytest

import gpudsp
from gpudsp import features, fft, signal

from ..helpers import assert_close, installed, noise

xarray, scipy = installed("xarray"), installed("scipy.signal")

SR, START, TONE, CLICK = 200, 10.0, 25.0, 15.0
SECONDS = START + np.arange(2000) / SR
SOS = scipy.butter(2, 0.4, output="sos")


def labelled(values):
    coordinates = {"time": SECONDS, "channel": ["Fz", "Cz"], "site": ("channel", [1, 2]), "run": 7}
    return xarray.DataArray(
        np.stack([values, 2 * values], 1), coordinates, ["time", "channel"], "eeg", {"unit": "V"}
    )


IN_TIME = {
    "sosfiltfilt": lambda x: signal.sosfiltfilt(SOS, x, axis="time"),
    "hilbert": lambda x: signal.hilbert(x, axis="time"),
    "resample": lambda x: gpudsp.resample(x, sr=SR, target_sr=80, axis="time"),
    "scipy's resample": lambda x: signal.resample(x, 500, axis="time"),
    "decimate": lambda x: signal.decimate(x, 4, axis="time"),
    "resample_poly": lambda x: signal.resample_poly(x, 3, 2, padtype="mean"),
    "fir": lambda x: gpudsp.FIR([1, 2, 4, 2, 1]).apply(x, "valid", axis="time"),
    "istft": lambda x: gpudsp.istft(gpudsp.stft(x, n_fft=32, axis="time")),
    "scipy's istft": lambda x: signal.istft(
        signal.stft(x, nperseg=32, axis="time")[2], freq_axis="frequency"
    )[1],
    "a filter of frames": lambda x: gpudsp.STFT(32).filter(lambda X: X, x, axis="time"),
}
IN_BOTH = {
    "cwt": lambda x: gpudsp.cwt(x, sr=SR, frequencies=[10, 25], step=4, axis="time"),
    "stft": lambda x: gpudsp.stft(x, n_fft=32, axis="time", center=False),
    "mel": lambda x: gpudsp.melspectrogram(x, sr=SR, n_fft=32, hop_length=8, n_mels=7, axis=0),
    "a frame function": lambda x: gpudsp.STFT(32).map(abs, x, axis="time"),
    "scipy's stft": lambda x: signal.stft(x, SR, nperseg=32, noverlap=24, boundary="odd", axis="time")[2],
    "scipy's spectrogram": lambda x: signal.spectrogram(x, SR, "hann", 32, 24, axis="time")[2],
}
IN_FREQUENCY = {
    "rfft": lambda x: fft.rfft(x, axis="time"),
    "shifted": lambda x: fft.fftshift(
        fft.fft(signal.hilbert(x, axis=0), 1000, axis="time"), axes="frequency"
    ),
    "welch": lambda x: signal.welch(x, SR, axis="time")[1],
    "csd": lambda x: signal.csd(x, x.T, SR, axis="time")[1],
    "pairs": lambda x: signal.csd_matrix(x.T, SR)[1],
}


def peak_along(name, result):
    return float(abs(result).mean([each for each in result.dims if each != name]).idxmax())


@pytest.mark.parametrize("name", IN_TIME | IN_BOTH)
def test_a_click_keeps_its_time(native, name):
    result = (IN_TIME | IN_BOTH)[name](labelled(1.0 * (SECONDS == CLICK)))
    assert peak_along("time", result) == pytest.approx(CLICK, abs=1e-9)


@pytest.mark.parametrize("name", IN_BOTH | IN_FREQUENCY)
def test_a_tone_has_its_frequency(native, name):
    result = (IN_BOTH | IN_FREQUENCY)[name](labelled(np.cos(2 * np.pi * TONE * SECONDS)))
    assert peak_along("frequency", result) == pytest.approx(TONE)


@pytest.mark.parametrize("name", IN_TIME | IN_BOTH | IN_FREQUENCY)
def test_labels_stay_and_a_lazy_array_stays_lazy(native, name):
    call, x = (IN_TIME | IN_BOTH | IN_FREQUENCY)[name], labelled(noise(2000, float))
    result = call(x.chunk(time=500))
    assert result.chunks
    assert (result.name, list(result.channel), list(result.site), result.run) == (
        "eeg",
        ["Fz", "Cz"],
        [1, 2],
        7,
    )
    assert result.attrs == ({"unit": "V"} if name in ("sosfiltfilt", "hilbert", "a filter of frames") else {})
    xarray.testing.assert_allclose(result.compute(), call(x))


def test_dates_give_hertz_and_dates(native):
    dates = np.datetime64("2020-01-01") + np.arange(400) * np.timedelta64(5, "ms")
    power = gpudsp.spectrogram(xarray.DataArray(noise(400), {"time": dates}), n_fft=40, hop_length=10)
    assert_close(power.frequency, np.fft.rfftfreq(40, 0.005))
    assert (power.time[:-1] == dates[::10]).all()


def test_uneven_times_give_no_frequencies(native):
    x = xarray.DataArray(noise(64), {"time": np.arange(64.0) ** 2})
    assert "frequency" not in fft.rfft(x).coords


def test_a_round_trip_and_two_axes(native):
    x = xarray.DataArray(noise((4, 6)), {"y": 0.5 * np.arange(4), "x": 2.0 * np.arange(6)}, ["y", "x"])
    spectrum = fft.rfft2(x)
    assert_close(spectrum.frequency_x, np.fft.rfftfreq(6, 2))
    xarray.testing.assert_allclose(fft.irfft2(spectrum), x, atol=1e-6)


def test_a_lazy_array_is_never_loaded_unasked():
    with pytest.raises(TypeError, match=r"call x\.compute\(\) first"):
        features.spectral_contrast(labelled(SECONDS).T.chunk(), sr=22050)


def test_a_frame_functions_input_keeps_its_own_order(native):
    x = labelled(noise(2000, float)).T
    pair = gpudsp.STFT(32)
    mask = gpudsp.per_frame(xarray.ones_like(pair.map(abs, x)) / 2)
    xarray.testing.assert_allclose(pair.filter(lambda X, g: X * g, x, g=mask), x / 2)
