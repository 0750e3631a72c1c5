"""The explorer's side in Python. test_browser.py has the other."""

import base64
import io

import numpy as np
import pytest
import soundfile
from PIL import Image

import gpudsp
from gpudsp import plot
from gpudsp.plot.explorer import picture, widgets

from ..helpers import assert_close, installed, noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ipywidgets = installed("ipywidgets")
SR = 8000


def tone(hertz, seconds=2.0):
    return np.cos(2 * np.pi * hertz * np.arange(round(seconds * SR)) / SR).astype(np.float32)


def controls_of(explorer):
    return {control.description: control for control in explorer.children[0].children}


def finished(explorer):
    """Asks for more, as a browser does."""
    canvas = explorer.children[1]
    while not canvas.picture["isFinished"]:
        canvas._handle_custom_msg({"after": canvas.picture["serial"]}, [])
    return canvas.picture


def levels_of(sent, name="levels"):
    return np.frombuffer(sent[name], "<i2").reshape(-1, sent["rows"]) / 50


def sound_of(explorer):
    canvas, replies = explorer.children[1], []
    canvas.send = lambda message, buffers: replies.append(
        (np.frombuffer(buffers[0], np.float32), message["sr"])
    )
    canvas._handle_custom_msg({"play": 1}, [])
    return replies[0]


@pytest.fixture
def hurried(monkeypatch):
    """One step for each request, and nothing is near enough to be read whole."""
    monkeypatch.setattr(widgets, "_FIRST_SECONDS", 0)
    monkeypatch.setattr(widgets, "_STEP_SECONDS", 0)
    monkeypatch.setattr(picture, "_MOST_READ_WHOLE", 0)


def test_it_is_a_box_whose_first_controls_are_the_released_ones():
    explorer = plot.explore(tone(1000)[None], sr=SR)
    assert isinstance(explorer, ipywidgets.VBox)
    assert list(controls_of(explorer)) == ["Window", "Length", "Hop", "Channel", "Scale", "Range (dB)"]


def test_every_control_changes_what_is_drawn():
    explorer = plot.explore(noise((2, 9000)), sr=SR)
    canvas, seen = explorer.children[1], set()
    for control, value in zip(
        explorer.children[0].children, ["boxcar", 64, 1, 1, "log", (-30, 0)], strict=True
    ):
        seen.add((canvas.picture["levels"], *canvas.span))
        control.value = value
    assert len(seen | {(canvas.picture["levels"], *canvas.span)}) == 7


def test_single_frames_are_the_spectrograms_on_the_backend_of_its_making(backend):
    x = noise(SR)
    explorer = plot.explore(x, sr=SR)
    with gpudsp.use_backend("numpy"), gpudsp.trace() as record:
        explorer.view = (10 * 128 / SR, 13 * 128 / SR, 992.2, 992.2 + 20 * SR / 512)
        levels = levels_of(finished(explorer))
    assert set(record.backends) == {backend}
    expected = 10 * np.log10(gpudsp.spectrogram(x, n_fft=512)[64:84, 10:14].T / 128**2)
    np.testing.assert_allclose(levels[:, 8::16], expected, atol=0.02)


@pytest.mark.parametrize(
    ("scale", "height"),
    [("linear", 1 / 4), ("log", np.log(513) / np.log(2049)), ("mel", np.log1p(10 / 7) / np.log1p(40 / 7))],
)
def test_a_tone_of_amplitude_one_has_0_db_at_its_height(scale, height):
    explorer = plot.explore(tone(1000), sr=SR)
    controls_of(explorer)["Scale"].value = scale
    column = levels_of(finished(explorer))[50]
    assert column.max() == 0
    assert column.argmax() == pytest.approx(320 * height, abs=1.5)


def test_iq_is_two_sided_about_its_centre():
    x = np.exp(-2j * np.pi * np.arange(9000) / 4)
    explorer = plot.explore(x, sr=1e6, centre_frequency=433e6)
    column = levels_of(finished(explorer))[30]
    assert explorer.view[2:] == (432.5e6, 433.5e6)
    assert (column.max(), column.argmax()) == (0, 80)


@pytest.mark.usefixtures("hurried")
def test_one_click_in_a_long_signal_is_found_in_the_end():
    x = np.zeros(9_000_000, np.float32)
    x[4_321_987] = -0.5
    explorer = plot.explore(x, sr=SR)
    assert explorer.children[1].picture["remark"].endswith("of the frames so far")
    sent = finished(explorer)
    start, stop = sent["region"][:2]
    levels, waveform = levels_of(sent), np.frombuffer(sent["waveform"]).reshape(-1, 2)
    column = int((4_321_987 / SR - start) / (stop - start) * len(levels))
    assert levels[:, 99].argmax() == waveform[:, 0].argmin() == column
    assert (waveform.min(), sent["remark"]) == (-0.5, "")
    assert controls_of(explorer)["Range (dB)"].value[1] == np.ceil(levels.max())


def test_a_late_request_for_more_is_ignored(hurried):
    canvas = plot.explore(noise(99999), sr=SR).children[1]
    serial = canvas.picture["serial"]
    for _ in range(3):
        canvas._handle_custom_msg({"after": serial}, [])
    assert canvas.picture["serial"] == serial + 1


@pytest.mark.usefixtures("hurried")
@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg"])
def test_a_file_shows_what_its_samples_do(tmp_path, suffix, iq):
    path = tmp_path / f"two.{suffix}"
    soundfile.write(path, noise((300_000, 2)) / 9, SR)
    explorers = plot.explore(path, iq=iq), plot.explore(gpudsp.load(path, iq=iq)[0], sr=SR)
    for explorer in explorers:
        controls_of(explorer)["Channel"].value = 0 if iq else 1
        explorer.view = explorer.selection = (30, 36, 0, 4000)
    from_file, from_array = map(finished, explorers)
    assert [from_file[name] for name in ("levels", "waveform", "spectrum")] == [
        from_array[name] for name in ("levels", "waveform", "spectrum")
    ]
    np.testing.assert_array_equal(*(explorer.selected() for explorer in explorers))


def test_a_table_gives_its_names(tmp_path):
    (tmp_path / "t.csv").write_text("t,left,<b>right\n0,1,2\n1,3,4\n2,5,6\n")
    explorer = plot.explore(tmp_path / "t.csv", time_unit="ms")
    assert [name for name, _ in controls_of(explorer)["Channel"].options] == ["left", "<b>right"]
    assert explorer.view == (0, 0.003, 0, 500)


def test_a_file_that_has_gone_is_remarked_on(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(1000), SR)
    explorer = plot.explore(tmp_path / "a.wav")
    (tmp_path / "a.wav").unlink()
    explorer.view = (0, 1, 0, 4000)
    assert "cannot be read" in finished(explorer)["remark"]


def test_a_selection_has_a_spectrum_and_samples():
    x = np.concatenate([tone(1000), tone(3000) / 10])
    explorer = plot.explore(x, sr=SR)
    assert explorer.selection is None
    explorer.selection = (2.5, 3.5, 0, 9999)
    (spectrum,) = levels_of(finished(explorer), "spectrum")
    assert explorer.selection == (2.5, 3.5, 0, 4000)
    assert (spectrum.argmax(), spectrum.max()) == (240, -20)
    assert spectrum[80] < -100
    np.testing.assert_array_equal(explorer.selected(), x[20000:28000])


def test_playback_has_the_selected_band_alone():
    explorer = plot.explore(tone(1000) / 2 + tone(3000) / 2, sr=SR)
    explorer.selection = (0.5, 1.5, 2000, 4000)
    sound, sr = sound_of(explorer)
    assert_close(sound, np.cos(2 * np.pi * 3000 * np.arange(48000) / sr) / 2, 1e-5)


def test_a_band_of_iq_is_played_from_zero_up():
    explorer = plot.explore(900 * np.exp(-2j * np.pi * np.arange(100_000) / 4), sr=1e6, centre_frequency=1e8)
    explorer.selection = (0, 0.1, 1e8 - 251e3, 1e8 - 240e3)
    sound, sr = sound_of(explorer)
    assert_close(sound, np.cos(2 * np.pi * 1000 * np.arange(4800) / sr), 1e-5)


@pytest.mark.parametrize(
    ("x", "remark"),
    [
        (np.zeros(999), "Silence"),
        (np.append(tone(50), np.nan), "NaN"),
        (np.full(999, np.inf), "infinity"),
        ([3], ""),
        (np.int16(9999 * tone(50)), ""),
        (1e-100 * tone(50).astype(float), ""),
    ],
)
def test_odd_signals_get_a_view_a_sound_and_a_still(x, remark):
    explorer = plot.explore(x, sr=SR)
    explorer.selection = explorer.view
    assert remark in finished(explorer)["remark"]
    assert abs(sound_of(explorer)[0]).max() <= 1
    assert Image.open(io.BytesIO(base64.b64decode(explorer._repr_mimebundle_()["image/png"]))).width > 500


def test_a_device_array_stays_where_it_is(cupy):
    x = noise((2, 5000))
    explorer = plot.explore(cupy.asarray(x), sr=SR)
    assert finished(explorer)["levels"] == finished(plot.explore(x, sr=SR))["levels"]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([], {"sr": 1}, "must have samples"),
        (np.ones((2, 2, 9)), {"sr": 1}, "channels, samples"),
        ([1], {}, "sr must be given"),
        ([1], {"sr": 0}, "sr must"),
        ([1], {"sr": 1, "time_unit": "s"}, "only to a file"),
        ([1], {"sr": 1, "names": ["a", "b"]}, "names must"),
    ],
)
def test_bad_arguments_are_named(x, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot.explore(x, **options)


@pytest.mark.parametrize("region", [(1, 0, 0, 99), (5, 6, 0, 99), (0, np.nan, 0, 99), (0, 1)])
def test_a_bad_region_is_refused(region):
    explorer = plot.explore(tone(50), sr=SR)
    with pytest.raises(ValueError, match="view must"):
        explorer.view = region
    with pytest.raises(ValueError, match="nothing is selected"):
        explorer.selected()


def test_a_trace_with_an_offset_shows_what_lies_on_it():
    x = 0.0124 + 2e-5 * noise(450_000, float)
    explorer = plot.explore(x, sr=250)
    sent, (_, high) = finished(explorer), explorer.children[1].span
    drawn = np.frombuffer(sent["waveform"])
    assert (drawn.min(), drawn.max()) == (x.min(), x.max())
    assert high - 20 < np.median(levels_of(sent)) < high


def test_the_colours_follow_the_channel_unless_they_are_given():
    x = np.stack([tone(1000), 1e-5 * tone(1000)])
    explorer = plot.explore(x, sr=SR)
    finished(explorer)
    controls_of(explorer)["Channel"].value = 1
    assert explorer.children[1].span[1] == pytest.approx(-100, abs=1)
    settings = {"window": "hamming", "n_fft": 256, "hop_length": 32, "scale": "mel", "db_range": (-190, -90)}
    explorer = plot.explore(x, sr=SR, names=["a", "b"], channel="b", **settings)
    finished(explorer)
    assert [each.value for each in controls_of(explorer).values()] == [
        "hamming",
        256,
        8,
        1,
        "mel",
        (-190, -90),
    ]
    with pytest.raises(ValueError, match="hop_length must be one of 16, 32, 64, 128, 256"):
        plot.explore(x, sr=SR, n_fft=256, hop_length=100)


def test_a_long_selection_of_a_capture_is_tuned_to_and_lasts():
    explorer = plot.explore(
        np.tile(np.array([1, -1j, -1, 1j], np.complex64), 1_500_000), sr=2e6, centre_frequency=1e8
    )
    explorer.selection = (0.5, 3, 1e8 - 501e3, 1e8 - 490e3)
    sound, sr = sound_of(explorer)
    assert len(sound) / sr == pytest.approx(2.5, rel=1e-3)
    assert_close(sound[999:-999], np.cos(2 * np.pi * 1000 * np.arange(len(sound)) / sr)[999:-999], 1e-2)
