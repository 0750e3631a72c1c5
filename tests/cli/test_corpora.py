"""The command on whole trees of files, and on parts of long recordings."""

import json

import numpy as np
import pytest

from gpudsp.cli import main

from ..helpers import assert_close, installed, noise

soundfile, scipy = installed("soundfile"), installed("scipy.signal")

X = 0.1 * noise((4000, 2))


def run(*words):
    return main([str(word) for word in words])


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_tree_keeps_its_shape_and_a_rerun_skips_what_is_done(tmp_path, capsys, jobs):
    for name in ("a.wav", "one/a.wav", "one/deep/b.flac", "two/a.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / name, X, 8000)
    (tmp_path / "metadata.csv").write_text("file,text\na.wav,hello\nb.wav,there\n")
    (tmp_path / "two/a.wav").write_bytes(b"RIFF")
    (tmp_path / "one/circle").symlink_to(tmp_path)
    out = tmp_path / "out"
    words = (
        "resample",
        tmp_path,
        "--recursive",
        "--target-sr",
        4000,
        "--format",
        "npy",
        "--jobs",
        jobs,
        "-o",
        out,
    )
    assert run(*words) == 1
    errors = sorted(
        line.split(": ")[2] for line in capsys.readouterr().err.splitlines() if "error" in line[:14]
    )
    assert errors == [str(tmp_path / "metadata.csv"), str(tmp_path / "two/a.wav")]
    assert sorted(str(path.relative_to(out)) for path in out.rglob("*.npy")) == [
        "a.npy",
        "one/a.npy",
        "one/deep/b.npy",
    ]
    assert json.loads((out / "one/deep/b.json").read_text())["input"] == "one/deep/b.flac"
    assert not (out / "two").exists()

    (tmp_path / "metadata.csv").unlink()
    soundfile.write(tmp_path / "two/a.wav", X, 8000)
    first = (out / "a.npy").stat().st_ino
    assert run(*words, "--skip-existing") == 0
    assert ((out / "a.npy").stat().st_ino, len(list(out.rglob("*.npy")))) == (first, 4)


def test_max_hold_of_a_part_in_mono(tmp_path):
    soundfile.write(tmp_path / "x.wav", X, 1000, "FLOAT")
    words = "--mono", "--offset", 1, "--duration", 2, "--max-hold", "--n-fft", 64
    assert run("psd", tmp_path / "x.wav", *words, "-o", tmp_path / "x.npy") == 0
    densities = scipy.spectrogram(X[1000:3000].mean(1), 1000, "hann", 64, 32)[2]
    assert_close(np.load(tmp_path / "x.npy"), densities.max(1)[None], 1e-5)


def test_a_notch_removes_hum_and_keeps_its_neighbours(tmp_path):
    tones = np.sin(2 * np.pi * np.outer([50, 47, 53], np.arange(10_000) / 250))
    np.save(tmp_path / "x.npy", tones.sum(0))
    assert run("filter", tmp_path / "x.npy", "--sr", 250, "--notch", 50, "-o", tmp_path / "y.npy") == 0
    assert_close(np.load(tmp_path / "y.npy")[0, 2000:-2000], tones[1:].sum(0)[2000:-2000], 2e-4)


def test_tuning_keeps_the_centre_frequency_true(tmp_path):
    np.exp(2j * np.pi * 0.21 * np.arange(40_000)).astype(np.complex64).tofile(tmp_path / "x.sigmf-data")
    meta = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6},
        "captures": [{"core:sample_start": 0, "core:frequency": 1e8}],
    }
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    assert (
        run(
            "resample",
            tmp_path / "x.sigmf-meta",
            "--tune",
            100.2e6,
            "--target-sr",
            64e3,
            "-o",
            tmp_path / "y.npy",
        )
        == 0
    )
    assert run("psd", tmp_path / "y.npy", "--n-fft", 64, "-o", tmp_path / "y.csv") == 0
    hertz, density = np.loadtxt(tmp_path / "y.csv", delimiter=",", skiprows=1).T
    assert hertz[density.argmax()] == 100.21e6
