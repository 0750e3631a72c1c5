import numpy as np
import pytest
import scipy.signal
from matplotlib.figure import Figure

from gpudsp import plot

from .helpers import assert_close, installed, noise

TONE = np.cos(2 * np.pi * 1000 * np.arange(4000) / 8000).astype(np.float32)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(params=["host", "device"])
def place(request):
    if request.param == "host":
        return np.asarray
    request.getfixturevalue("sim")
    from gpudsp.sim import cupy

    return cupy.asarray


def test_the_stems_lie_on_the_dtft(ax, place):
    x = noise(16)
    assert plot.spectrum(place(x), sr=16, ax=ax) is ax
    curve, stems = (line.get_xydata() for line in ax.lines)
    assert_close(stems, np.column_stack([np.arange(9), abs(np.fft.rfft(x))]), 1e-6)
    assert_close(curve[::128], stems, 1e-6)


@pytest.mark.parametrize(("x", "hertz"), [(TONE, 1000), (scipy.signal.hilbert(TONE).conj(), -1000)])
def test_a_tone_is_drawn_at_its_frequency(ax, place, x, hertz):
    (picture,) = plot.spectrogram(place(x), sr=8000, n_fft=64, ax=ax).images
    start, end, low, high = picture.get_extent()
    levels = picture.get_array()
    assert low + (levels[:, 100].argmax() + 0.5) * (high - low) / len(levels) == hertz
    assert (start + end, ax.get_xlabel(), picture.colorbar.ax.get_ylabel()) == (0.5, "Time (s)", "Level (dB)")


def test_psd_and_response(ax, place):
    density, gain = plot.response(
        place([0.5, 0.5]), sr=8000, ax=plot.psd(place(TONE + noise(4000)), sr=8000, ax=ax)
    ).lines
    assert density.get_xdata()[density.get_ydata().argmax()] == 1000
    assert_close(gain.get_ydata()[:-99], 20 * np.log10(np.cos(np.pi * gain.get_xdata()[:-99] / 8000)), 1e-9)


def test_window(ax, place):
    (line,) = plot.window(place(np.ones(64)), ax=ax).lines
    assert line.get_ydata()[line.get_xdata() > 1].max() == pytest.approx(-13.25, abs=0.05)


def test_image_spectrum(ax, place):
    (picture,) = plot.image_spectrum(place(np.tile(np.complex64(1j ** np.arange(16)), (12, 1))), ax=ax).images
    assert np.unravel_index(picture.get_array().argmax(), (12, 16)) == (6, 12)
    assert picture.get_extent()[:2] == [-8.5 / 16, 7.5 / 16]


@pytest.mark.parametrize("algorithm", ["dit", "dif", "stockham"])
def test_the_butterfly_diagram_computes_the_dft(ax, algorithm):
    plot.butterflies(8, algorithm=algorithm, ax=ax)
    labels = [(*text.get_position(), text.get_text()) for text in ax.texts]
    inputs, outputs = ([int(text[3]) for _, _, text in labels if text[1] == letter] for letter in "xX")
    steps = {}
    for x, row, text in labels:
        if text[1] == "W":
            steps.setdefault(x, np.eye(8, dtype=complex))[row, row] = np.exp(-2j * np.pi * int(text[-3]) / 8)
    for line in ax.lines:
        (x, source), (_, target) = line.get_xydata()
        steps.setdefault(x, np.zeros((8, 8)))[int(target), int(source)] = (
            -1 if line.get_color() == "C1" else 1
        )
    matrix = np.linalg.multi_dot([steps[x] for x in sorted(steps, reverse=True)])
    assert_close(matrix, np.fft.fft(np.eye(8))[np.ix_(outputs, inputs)])


def test_every_control_of_the_explorer_redraws():
    installed("ipywidgets")
    controls, picture = plot.explore(TONE, sr=8000).children
    seen = {bytes(picture.value)}
    for control, value in zip(controls.children, ["boxcar", 64, 1], strict=True):
        control.value = value
        seen.add(bytes(picture.value))
    assert len(seen) == 4


def test_a_batch_is_refused(ax):
    with pytest.raises(ValueError, match="choose a channel"):
        plot.spectrogram(np.ones((2, 99)), sr=1, ax=ax)
