import json
import sys

import librosa
import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
import soundfile
from PIL import Image

import gpudsp
from gpudsp.cli import doctor, main, pictures

from ..helpers import assert_close, noise, python


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. Returns its status and its lines on standard error."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        command.output = printed.out
        return status, printed.err.splitlines()

    return command


@pytest.fixture
def stereo(tmp_path):
    samples = noise((2, 3000)) / 8
    soundfile.write(tmp_path / "in.wav", samples.T, 8000, "FLOAT")
    return samples


def test_speech_agrees_with_librosa(backend, data, run):
    path = data / "audio" / "speech.ogg"
    assert run(
        "spectrogram", path, "--n-fft", 1024, "--hop-length", 256, "-o", "s.npy", "--backend", backend
    ) == (0, [])
    samples, _ = soundfile.read(path, dtype="float32")
    assert_close(np.load("s.npy"), abs(librosa.stft(samples[None], n_fft=1024, hop_length=256)) ** 2, 1e-6)


def test_channels_and_decibels(run, stereo):
    assert run("spectrogram", "in.wav", "--n-fft", 64, "--db", "-o", "s.npy") == (0, [])
    assert_close(
        np.load("s.npy"), librosa.power_to_db(abs(librosa.stft(stereo, n_fft=64)) ** 2, top_db=None), 1e-5
    )


def test_a_picture_of_a_file_named_like_a_formula(run, stereo, tmp_path):
    (tmp_path / "in.wav").rename(r"$\nonesuch$.wav")
    assert run("spectrogram", r"$\nonesuch$.wav", "-o", "s.png") == (0, [])
    assert len(Image.open("s.png").getcolors(1 << 24)) > 100


def test_several_inputs_never_share_a_name_and_a_bad_one_stops_nothing(run, stereo, tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("more/in.wav", "more/IN.flac"):
        soundfile.write(name, stereo[0], 8000)
    status, errors = run("spectrogram", "absent.wav", "in.wav", "more", "-o", "out")
    assert (status, len(errors)) == (1, 1)
    assert sorted(np.load(path).shape[0] for path in (tmp_path / "out").glob("*.npy")) == [1, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.wav", "-o", "s.npy"], "absent.wav: No such file"),
        (["absent.wav", "-o", "new/folder/"], "absent.wav: No such file"),
        (["text.wav", "-o", "s.npy"], "text.wav: "),
        (["in.wav", "-o", "s.txt"], ".npy or .png"),
        (["in.wav", "text.wav", "-o", "s.npy"], "folder"),
        (["in.wav", "-o", "s.npy", "--n-fft", "0"], "--n-fft"),
        (["in.wav", "-o", "s.npy", "--backend", "tpu"], "tpu"),
        (["in.wav", "-o", "s.npy", "--format", "png"], "contradicts"),
        (["in.wav", "-o", "text.wav/s.npy"], "text.wav"),
        (["in.wav"], "-o"),
    ],
)
def test_a_mistake_gives_one_line_and_no_output(run, stereo, tmp_path, arguments, words):
    (tmp_path / "text.wav").write_text("not audio")
    status, errors = run("spectrogram", *arguments)
    assert status != 0
    assert len(errors) == 1
    assert words in errors[0]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.wav", "text.wav"]


def test_demo(backend, run):
    assert run("demo", "--backend", backend) == (0, [])
    assert f"backend:    {backend} " in run.output
    assert "samples/s" in run.output
    assert Image.open("gpudsp-demo.png").width > 500


@pytest.mark.slow_on_the_simulator
def test_doctor(backend, run):
    assert run("doctor", "--backend", backend) == (0, [])
    assert f"{backend:9} ok" in run.output


def test_doctor_explains_and_can_fail(run, monkeypatch):
    monkeypatch.setattr(doctor, "BACKENDS", ("numpy", "tpu"))
    monkeypatch.setattr(gpudsp.fft, "irfft", lambda x: np.zeros(1000))
    assert run("doctor")[0] == 1
    assert "numpy     FAILED: irfft is off" in run.output
    assert "tpu       unavailable: " in run.output


@pytest.fixture
def small_blocks(monkeypatch):
    from gpudsp.cli.sources import Source

    blocks = Source.blocks
    monkeypatch.setattr(Source, "blocks", lambda self, samples=0: blocks(self, 150))


def test_streamed_mels_and_their_settings(backend, run, stereo, small_blocks, tmp_path):
    assert run("spectrogram", "in.wav", "--n-fft", 64, "--mels", 5, "-o", "s.npy") == (0, [])
    assert_close(
        np.load("s.npy"), librosa.feature.melspectrogram(y=stereo, sr=8000, n_fft=64, hop_length=16, n_mels=5)
    )
    assert (
        json.loads((tmp_path / "s.json").read_text()).items()
        >= {"format": 1, "sr": 8000, "n_mels": 5, "hop_length": 16}.items()
    )


def test_streamed_psd(backend, run, stereo, small_blocks):
    frequencies, expected = scipy.signal.welch(stereo, 8000, nperseg=256)
    for name in ("p.npy", "p.csv", "p.png"):
        assert run("psd", "in.wav", "--n-fft", 256, "-o", name) == (0, [])
    assert_close(np.load("p.npy"), expected)
    assert_close(np.loadtxt("p.csv", delimiter=",", skiprows=1).T[1:], expected, 1e-6)
    assert_close(np.loadtxt("p.csv", delimiter=",", skiprows=1).T[0], frequencies)


@pytest.mark.parametrize("taps", [1, 4, 401, 7000])
@pytest.mark.parametrize("mode", ["same", "full"])
def test_streamed_filter_from_a_file(cpu, run, stereo, small_blocks, taps, mode):
    np.savetxt("taps.txt", h := noise(taps, float))
    assert run(
        "filter", "in.wav", "--taps", "taps.txt", "--mode", mode, "--edges", "zeros", "-o", "f.npy"
    ) == (0, [])
    samples, sr = gpudsp.load("f.npy")
    assert sr == 8000
    assert_close(samples, scipy.signal.convolve(stereo, h[None], mode))


@pytest.mark.parametrize(
    ("band", "kept"), [(["--lowpass", 600], 0), (["--bandpass", 600, 2000], 1), (["--highpass", 2000], 2)]
)
def test_designed_filters(backend, run, band, kept):
    tones = 0.3 * np.sin(2 * np.pi * np.outer([200, 1200, 3000], np.arange(4000)) / 8000)
    soundfile.write("in.wav", tones.sum(axis=0), 8000, "FLOAT")
    assert run("filter", "in.wav", *band, "-o", "f.flac") == (0, [])
    assert_close(soundfile.read("f.flac")[0][500:-500], tones[kept, 500:-500], 1e-3)


def test_effects(run, stereo):
    for arguments, expected in [
        (["denoise", "--noise", "in.wav"], gpudsp.effects.denoise(stereo, sr=8000, noise=stereo)),
        (["stretch", "--rate", 1.5], gpudsp.effects.time_stretch(stereo, 1.5, linked=True)),
        (["pitch", "--steps", -3], gpudsp.effects.pitch_shift(stereo, sr=8000, n_steps=-3, linked=True)),
    ]:
        assert run(*arguments, "in.wav", "-o", "out.wav") == (0, [])
        assert_close(gpudsp.load("out.wav")[0], expected)


def test_images(run):
    pixels = np.random.default_rng(0).integers(0, 256, (20, 30, 4), np.uint8)
    Image.fromarray(pixels).save("in.png")
    np.savetxt("kernel.txt", kernel := np.arange(6).reshape(2, 3) / 15)
    assert run("image", "in.png", "--kernel", "kernel.txt", "-o", "out.npy") == (0, [])
    assert_close(
        np.load("out.npy")[..., :3], scipy.ndimage.convolve(pixels[..., :3] * 1.0, kernel[..., None])
    )
    assert run("image", "in.png", "--highpass", 0.1, "-o", "out.png") == (0, [])
    np.testing.assert_array_equal(np.asarray(Image.open("out.png"))[..., 3], pixels[..., 3])
    Image.fromarray(deep := pixels[..., 0] * np.uint16(257)).save("deep.png")
    assert run("image", "deep.png", "--compress", 1, "--block", 8, "-o", "out.png") == (0, [])
    np.testing.assert_array_equal(gpudsp.load_image("out.png"), deep, strict=True)
    assert run("image", "in.png", "--lowpass", 0.1, "--block", 8, "-o", "out.png")[0] == 1


def test_nothing_of_the_users_is_overwritten(run, stereo, tmp_path):
    (tmp_path / "link.wav").symlink_to("in.wav")
    (tmp_path / "notes.json").write_text("{}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for output in ("in.wav", "link.wav", ".", "notes.npy"):
        status, errors = run("stretch", "in.wav", "--rate", 2, "-o", output)
        assert (status, len(errors)) == (1, 1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failure_half_way_keeps_the_old_output(run, stereo, tmp_path):
    assert run("spectrogram", "in.wav", "-o", "s.npy") == (0, [])
    before = {path: path.read_bytes() for path in tmp_path.glob("s.*")}
    soundfile.write("cut.flac", noise(3_000_000) / 8, 8000)
    (tmp_path / "cut.flac").write_bytes((tmp_path / "cut.flac").read_bytes()[:4_000_000])
    assert run("spectrogram", "cut.flac", "-o", "s.npy")[0] == 1
    assert {
        path: path.read_bytes() for path in tmp_path.iterdir() if path.stem not in ("in", "cut")
    } == before


def test_a_long_picture_keeps_every_click_in_place():
    levels = np.zeros((1, 2, 50_001), np.float32)
    levels[..., [0, 33_333, 50_000]] = 1
    columns, width = pictures._pooled(np.array_split(levels, 37, axis=-1))
    assert np.flatnonzero(columns[0, 0]).tolist() == [0, 33_333 // width, 50_000 // width] == [0, 2083, 3125]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("gigabytes", [0.6, pytest.param(4, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("command", ["spectrogram --hop-length 40000", "psd", "filter --lowpass 1000"])
def test_a_recording_larger_than_the_memory_it_takes(native, tmp_path, command, gigabytes):
    with (tmp_path / "big.cf32").open("wb") as file:
        file.truncate(int(gigabytes * 1e9))
    arguments = [
        *command.split(),
        str(tmp_path / "big.cf32"),
        "--sr",
        "8000",
        "-o",
        str(tmp_path / "out.npy"),
    ]
    report = python(
        f"from gpudsp.cli import main; assert main({arguments}) == 0; "
        "print(open('/proc/self/status').read())",
        GPUDSP_BACKEND="native",
    )
    (tmp_path / "out.npy").unlink()
    assert int(report.split("VmHWM:")[1].split()[0]) < 400_000
