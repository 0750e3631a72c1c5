from functools import partial

import numpy as np
import pytest
import scipy.signal
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gpudsp import plot

from ..helpers import assert_close, installed, noise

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
    assert (start + end, ax.get_xlabel(), picture.colorbar.ax.get_ylabel()) == (
        0.5,
        "Time (s)",
        "Power (dB re 1)",
    )


def test_psd_and_response(ax, place):
    density, gain = plot.response(
        place([0.5, 0.5]), sr=8000, ax=plot.psd(place(TONE + noise(4000)), sr=8000, ax=ax)
    ).lines
    assert density.get_xdata()[density.get_ydata().argmax()] == 1000
    assert_close(gain.get_ydata()[:-99], 20 * np.log10(np.cos(np.pi * gain.get_xdata()[:-99] / 8000)), 1e-9)


def test_the_response_of_sections(ax):
    scipy = installed("scipy.signal")
    sos = scipy.butter(8, 0.1, output="sos")
    hertz, gain = plot.response(sos, sr=500, ax=ax).lines[0].get_data()
    assert_close(gain[:400], 20 * np.log10(abs(scipy.sosfreqz(sos, hertz[:400], fs=500)[1])), 1e-9)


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


def test_channels_have_names_and_one_scale(place):
    axes = Figure().subplots(2)
    x, names = place(np.stack([TONE, TONE / 100])), [r"$\left$", "right"]
    plot.spectrogram(x, sr=8000, n_fft=64, names=names, reference="peak", ax=axes)
    loud, quiet = (ax.images[0] for ax in axes)
    assert loud.get_clim() == quiet.get_clim() == (-80, 0)
    assert quiet.get_array().max() == pytest.approx(-40, abs=0.01)
    assert [ax.get_title() for ax in axes] == names
    assert quiet.colorbar.ax.get_ylabel() == "Power (dB re peak)"
    axes[0].figure.draw_without_rendering()


def ticks(axis):
    axis.figure.draw_without_rendering()
    return {
        label.get_text(): place
        for label, place in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
    }


def test_axes_take_prefixes_and_keep_their_coordinates(ax):
    plot.spectrogram(noise(4000, np.complex64), sr=1e6, n_fft=64, centre_frequency=2.4e9, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (ms)", "Frequency (GHz)")
    assert ticks(ax.xaxis)["2"] == pytest.approx(0.002)
    assert ticks(ax.yaxis)["2.4002"] == pytest.approx(2.4002e9, abs=1)


def test_shared_axes_name_one_unit():
    axes = Figure().subplots(2, sharex=True)
    for ax, sr in zip(axes, (100, 8000), strict=True):
        plot.psd(TONE, sr=sr, ax=ax)
    assert [ax.get_xlabel() for ax in axes] == ["Frequency (kHz)"] * 2


def test_a_tone_lies_at_its_frequency_on_a_logarithmic_axis(ax):
    plot.spectrogram(TONE, sr=8000, n_fft=256, log_frequency=True, top_db=20, ax=ax)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    brightness = np.asarray(canvas.buffer_rgba())[::-1, :, :3].sum(axis=-1)
    (x, at_the_tone), (_, below) = ax.transData.transform([(0.25, 1000), (0.25, 500)]).round().astype(int)
    assert brightness[below, x] < 50 < 500 < brightness[at_the_tone, x]
    assert ticks(ax.yaxis)["1k"] == 1000


@pytest.mark.parametrize("draw", [plot.spectrogram, plot.psd, plot.spectrum, plot.response])
def test_a_logarithmic_axis_is_for_real_signals(ax, draw):
    draw(TONE, sr=8000, log_frequency=True, ax=ax)
    assert "log" in (ax.get_xscale(), ax.get_yscale())
    with pytest.raises(ValueError, match="needs a real signal"):
        draw(TONE + 1j, sr=8000, log_frequency=True, ax=ax)


@pytest.mark.parametrize("draw", [plot.spectrogram, plot.psd, plot.spectrum, partial(plot.spectrum, db=True)])
@pytest.mark.parametrize(("value", "remark"), [(0, "Silence"), (np.nan, "NaN"), (np.inf, "infinity")])
def test_a_signal_with_nothing_to_see_says_why(ax, draw, value, remark):
    draw(np.where(np.arange(4000) == 99, value, 0.0), sr=8000, ax=ax)
    ax.figure.draw_without_rendering()
    assert remark in ax.texts[0].get_text()
    with pytest.raises(ValueError, match="must have samples"):
        draw([], sr=8000, ax=ax)


def test_a_batch_is_refused(ax):
    with pytest.raises(ValueError, match="choose a channel"):
        plot.spectrogram(np.ones((2, 99)), sr=1, ax=ax)
