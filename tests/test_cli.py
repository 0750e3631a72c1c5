import librosa
import numpy as np
import pytest
import soundfile
from PIL import Image

from gpudsp.cli import doctor, main

from .helpers import assert_close, noise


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


def test_doctor(backend, run):
    assert run("doctor", "--backend", backend) == (0, [])
    assert f"{backend:9} ok" in run.output


def test_doctor_explains_and_can_fail(run, monkeypatch):
    monkeypatch.setattr(doctor, "BACKENDS", ("numpy", "tpu"))
    monkeypatch.setattr(doctor.fft, "irfft", lambda x: np.zeros(1000))
    assert run("doctor")[0] == 1
    assert "numpy     FAILED: irfft is off" in run.output
    assert "tpu       unavailable: " in run.output
