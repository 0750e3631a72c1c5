"""Axes of notes, of mels and of wavelets."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from gpudsp import plot

from ..helpers import on_demand

librosa = on_demand("librosa")
matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def ticks_of(ax):
    return {
        label.get_text(): place for label, place in zip(ax.get_yticklabels(), ax.get_yticks(), strict=True)
    }


def brightest(ax):
    """Return the time and the frequency at the middle of the brightest cell."""
    (mesh,) = ax.collections
    row, column = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    return mesh.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1))


@pytest.mark.parametrize(
    ("options", "name"), [({}, "C4"), ({"fmin": 400, "n_bins": 18, "bins_per_octave": 36}, "A♯4")]
)
def test_notes_are_named_at_their_frequencies(options, name):
    ax = plot.cqt(np.sin(2 * np.pi * 440 * np.arange(22050) / 22050), sr=22050, **options)
    ticks = ticks_of(ax)
    assert name in ticks
    np.testing.assert_allclose(list(ticks.values()), librosa.note_to_hz(list(ticks)))
    assert brightest(ax)[1] == pytest.approx(440, rel=0.01)


@pytest.mark.parametrize(("sr", "n_mels"), [(16000, 80), (44100, 128), (250, 20)])
def test_a_mel_axis_has_round_frequencies_in_their_places(sr, n_mels):
    ticks = ticks_of(plot.spectrogram(np.ones(9000), sr=sr, n_mels=n_mels))
    assert len(ticks) >= 5
    assert all(len(label.strip("0.")) <= 2 for label in ticks)
    places = librosa.hz_to_mel(np.array(list(ticks), float)) / librosa.hz_to_mel(sr / 2) * (n_mels + 1) - 1
    np.testing.assert_allclose(list(ticks.values()), places, atol=0.02)


@pytest.mark.parametrize(
    ("frequencies", "scale"), [(np.arange(100, 9, -10), "linear"), (np.geomspace(20, 320, 9), "log")]
)
def test_a_scalogram_shows_a_brief_burst_in_a_long_signal(frequencies, scale):
    times = np.arange(400_000) / 1000
    burst = np.sin(2 * np.pi * 80 * times) * (abs(times - 123.45) < 0.02)
    first, second = plot.scalogram([0 * burst, burst], sr=1000, frequencies=frequencies, names=["a", "b"])
    assert (first.get_yscale(), second.get_title()) == (scale, "b")
    np.testing.assert_allclose(brightest(second), (123.45, 80), rtol=0.02)
    assert abs(brightest(second)[0] - 123.45) < 0.1
