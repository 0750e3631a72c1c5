"""`load` with a part, a mix or another rate, and the same from the command."""

import json

import numpy as np
import pytest
import soundfile

import gpudsp
from gpudsp.cli import main
from gpudsp.io import sound

from ..helpers import assert_close, noise

SAMPLES = noise((2, 24_000)) / 8


@pytest.fixture(params=[".wav", ".flac", ".ogg", ".mp3", ".npy", ".csv", ".cf32", ".sigmf-meta"])
def recording(request, tmp_path):
    path = tmp_path / f"take{request.param}"
    if path.suffix == ".npy":
        np.save(path, SAMPLES)
    elif path.suffix == ".csv":
        np.savetxt(path, SAMPLES.T, delimiter=",")
    elif path.suffix == ".cf32":
        SAMPLES.T.tofile(path)
    elif path.suffix == ".sigmf-meta":
        captures = [{"core:sample_start": 0}, {"core:sample_start": 9000}]
        path.write_text(json.dumps({"global": {"core:datatype": "cf32_le"}, "captures": captures}))
        SAMPLES.T.tofile(path.with_suffix(".sigmf-data"))
    else:
        soundfile.write(path, SAMPLES.T, 8000)
    return path


def test_a_part_a_mix_and_another_rate(recording):
    def load(**options):
        return gpudsp.load(recording, assume_sr=8000, **options)

    whole = load()[0]
    assert np.array_equal(load(offset=1, duration=0.5)[0], whole[:, 8000:12_000])
    assert np.array_equal(load(offset=2.5, duration=60)[0], whole[:, 20_000:])
    samples, sr = load(offset=0.25, mono=True, target_sr=11_025)
    assert sr == 11_025
    assert_close(
        samples, gpudsp.resample(whole[:, 2000:].mean(axis=0, keepdims=True), sr=8000, target_sr=sr), 2e-6
    )
    with pytest.raises(ValueError, match=r"take.*ends before the offset of 4 s"):
        load(offset=4)


def test_only_the_part_is_decoded(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "long.flac", np.tile(SAMPLES, 20).T, 8000)
    decoded, sizes = sound.decoded, []

    def counting(*arguments):
        for block in decoded(*arguments):
            sizes.append(block.shape[1])
            yield block

    monkeypatch.setattr(sound, "decoded", counting)
    gpudsp.load(tmp_path / "long.flac", offset=30, duration=1)
    assert sum(sizes) == 8000


@pytest.mark.parametrize(
    ("name", "value"), [("target_sr", 0), ("target_sr", np.nan), ("offset", -1), ("duration", 0)]
)
def test_errors_name_the_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        gpudsp.load("absent.wav", **{name: value})


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SAMPLES.T, 8000, "FLOAT")
    mirrored = np.pad(SAMPLES, [(0, 0), (400, 400)], "reflect")
    expected = gpudsp.resample(mirrored, sr=8000, target_sr=6000)[:, 300:-300]
    assert main(["resample", "in.wav", "--target-sr", "6000", "-o", "out.wav"]) == 0
    samples, sr = gpudsp.load("out.wav")
    assert sr == 6000
    assert_close(samples, expected, 2e-6)
    assert main(["spectrogram", "in.wav", "--target-sr", "6000", "--n-fft", "256", "-o", "out.npy"]) == 0
    assert_close(np.load("out.npy"), gpudsp.spectrogram(expected, n_fft=256), 2e-6)
    assert json.loads((tmp_path / "out.json").read_text())["sr"] == 6000


def test_a_long_recordings_pitch_is_streamed(native, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", np.sin(2 * np.pi * 0.05 * np.arange(1_100_003)), 8000, "FLOAT")
    assert main(["pitch", "in.wav", "--steps", "5", "-o", "out.wav"]) == 0
    (shifted,), _ = gpudsp.load("out.wav")
    assert len(shifted) == 1_100_003
    assert abs(np.fft.rfft(shifted)).argmax() / len(shifted) == pytest.approx(0.05 * 2 ** (5 / 12), rel=1e-4)
