"""An output is whole or absent, and a result that will disappoint says so."""

import csv
import json
import os
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
import soundfile
from matplotlib.figure import Figure
from PIL import Image, ImageCms

import gpudsp
from gpudsp.cli.sources import Source

from ..helpers import assert_close, noise
from ..io.test_scientific_files import save_sigmf
from .test_cli import run, small_blocks, stereo  # noqa: F401

# ruff: noqa: F811


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@contextmanager
def file_size_limit(nbytes):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (nbytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "command",
    [
        *(f"filter in.wav --lowpass 1000 -o out.{suffix}" for suffix in ("wav", "flac", "npy", "csv")),
        *(f"psd in.wav -o out.{suffix}" for suffix in ("csv", "png")),
        "psd in.wav --n-fft 2 -o out.npy",  # its .json is the larger file
        "image in.png --lowpass 0.2 -o out.png",
    ],
)
def test_a_full_disk_keeps_the_older_output(run, stereo, command):
    Image.fromarray((noise((40, 40)) * 20 + 128).astype(np.uint8)).save("in.png")
    assert run(*command.split()) == (0, [])
    before = files()
    size = max(len(content) for name, content in before.items() if name.startswith("out"))
    for limit in (0, 1, size // 2, size - 30, size - 1):
        with file_size_limit(limit):
            status, errors = run(*command.split())
        assert (status, len(errors)) == (1, 1), limit
        assert "out." in errors[0]
        assert files() == before


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot catch them")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_partial_file(run, stereo, monkeypatch, name):
    def blocks(self, samples=0):
        yield stereo
        assert len(files()) > 1
        signal.raise_signal(signal.Signals[name])

    monkeypatch.setattr(Source, "blocks", blocks)
    before = signal.signal(signal.Signals[name], signal.SIG_DFL)  # under nohup it is ignored
    assert run("spectrogram", "in.wav", "-o", "s.npy")[0] == 128 + signal.Signals[name]
    signal.signal(signal.Signals[name], before)
    assert list(files()) == ["in.wav"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("filter fast.npy --sr 5e9 --lowpass 1e9 -o o.wav", "samples per second"),
        ("filter nan.npy --sr 8000 --lowpass 1000 -o o.flac", "not finite"),
        (f"spectrogram in.wav --hop-length {10**20} -o o.npy", "--hop-length"),
        ("filter in.wav --lowpass 1e-320 -o o.wav", "too narrow"),
        ("stretch in.wav --rate 1e-320 -o o.wav", "in.wav"),
        ("psd in.wav --window kaiser,x -o o.npy", "--window"),
        ("psd in.wav --window kaiser,1,2,3 -o o.npy", "window"),
        ("filter in.wav --iq --lowpass 1000 -o o.csv", "complex"),
    ],
)
def test_an_absurd_request_gives_one_line(run, stereo, command, words):
    np.save("fast.npy", stereo)
    np.save("nan.npy", np.where(np.arange(3000) == 5, np.nan, stereo))
    status, errors = run(*command.split())
    assert status != 0
    assert len(errors) == 1
    assert words in errors[0]
    assert len(files()) == 3


@pytest.fixture
def drawn(monkeypatch):
    """The axes of each picture that is saved."""
    axes = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: axes.append(figure.axes[0]))
    return axes


def test_pictures_follow_the_size_of_the_data(run, drawn):
    np.save("small.npy", x := 1e-9 * noise(4000))
    assert run("spectrogram", "small.npy", "--sr", 1000, "--n-fft", 64, "-o", "s.png") == (0, [])
    peak = 10 * np.log10(gpudsp.spectrogram(x, n_fft=64).max())
    for ax in (drawn[0], gpudsp.plot.spectrogram(x, sr=1000, n_fft=64, ax=Figure().subplots())):
        assert ax.images[0].get_clim() == pytest.approx((peak - 80, peak))
        assert ax.images[0].get_array().std() > 3


def test_pictures_use_the_centre_frequency(run, drawn, tmp_path):
    path = save_sigmf(tmp_path, noise(500, np.complex64).tobytes(), [{"frequency": 1e8}])
    for command in ("psd", "spectrogram"):
        assert run(command, path, "--n-fft", 100, "-o", "s.png") == (0, [])
    assert [*drawn[0].get_xlim(), *drawn[1].get_ylim()] == pytest.approx([1e8 - 500, 1e8 + 500] * 2, abs=11)


@pytest.mark.parametrize("taps", [1, 4, 401, 7000])
def test_the_edges_are_reflected_by_default(run, stereo, small_blocks, taps):
    np.savetxt("taps.txt", h := noise(taps, float))
    assert run("filter", "in.wav", "--taps", "taps.txt", "-o", "f.npy") == (0, [])
    padded = np.pad(stereo, [(0, 0), (taps // 2, (taps - 1) // 2)], "reflect")
    assert_close(np.load("f.npy"), scipy.signal.convolve(padded, h[None], "valid"))


def test_a_sensors_table_in_and_out(run):
    names = ["=SUM(A1)", "@x;y", "plain"]
    body = "".join(f"{500 + 10 * i},8.9,8.9,8.9\n" for i in range(400))
    Path("in.csv").write_text(f"time (ms),{','.join(names)}\n{body}")
    assert run("filter", "in.csv", "--lowpass", 10, "-o", "f.csv") == (0, [])
    samples, sr = gpudsp.load("f.csv")
    assert sr == 100
    assert_close(samples, np.full((3, 400), 8.9))
    assert run("psd", "in.csv", "-o", "p.csv") == (0, [])
    for name, first in (("f.csv", "0.5"), ("p.csv", "0")):
        header, row, *_ = csv.reader(Path(name).read_text().splitlines())
        assert (header[1:], row[0]) == (["'=SUM(A1)", "'@x;y", "plain"], first)


def test_a_filter_longer_than_the_signal(run, stereo):
    status, (warning,) = run("filter", "in.wav", "--highpass", 5, "-o", "f.npy")
    assert status == 0
    assert "3000 samples" in warning
    assert "--n-taps" in warning


def test_a_flac_that_ends_after_its_header(run, stereo):
    soundfile.write("in.flac", stereo.T, 8000)
    content = Path("in.flac").read_bytes()
    Path("in.flac").write_bytes(content[: content.index(b"\xff\xf8", 42)])
    status, errors = run("filter", "in.flac", "--lowpass", 1000, "-o", "f.wav")
    assert status == 1
    assert "no samples" in errors[-1]
    assert "f.wav" not in files()


def test_a_window_with_a_parameter(run, stereo):
    assert run("psd", "in.wav", "--window", "kaiser,8", "-o", "p.npy") == (0, [])
    assert_close(np.load("p.npy"), scipy.signal.welch(stereo, 8000, ("kaiser", 8), 1024)[1])
    assert json.loads(Path("p.json").read_text())["window"] == ["kaiser", 8]


def test_a_picture_is_clipped_only_on_request(run):
    Image.new("L", (9, 9), 200).save("in.png")
    Path("k.txt").write_text("1 1\n1 1")
    status, (line,) = run("image", "in.png", "--kernel", "k.txt", "-o", "o.png")
    assert (status, "o.png" in files()) == (1, False)
    assert "81 values, from 800 to 800" in line
    assert run("image", "in.png", "--kernel", "k.txt", "--clip", "-o", "o.png") == (0, [])
    assert (np.asarray(Image.open("o.png")) == 255).all()


def test_a_transparent_colour_and_a_profile_are_kept(run):
    pixels = np.full((12, 12, 3), 100, np.uint8)
    pixels[:4] = 60
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(pixels).save("in.png", transparency=(60, 60, 60), icc_profile=profile)
    assert run("image", "in.png", "--lowpass", 0.1, "-o", "o.png") == (0, [])
    with Image.open("o.png") as result:
        assert result.info["icc_profile"] == profile
        np.testing.assert_array_equal(np.asarray(result.convert("RGBA"))[..., 3] == 0, pixels[..., 0] == 60)


@pytest.mark.parametrize("command", ["stretch --rate 0.7", "pitch --steps 3"])
def test_the_stereo_image_is_kept(run, command):
    middle = scipy.ndimage.gaussian_filter1d(noise(30000), 1) / 4
    soundfile.write("in.wav", (middle + noise((2, 30000), seed=1) / 50).T, 8000, "FLOAT")
    assert run(*command.split(), "in.wav", "-o", "o.wav") == (0, [])
    before, after = (np.corrcoef(gpudsp.load(name)[0])[0, 1] for name in ("in.wav", "o.wav"))
    assert after == pytest.approx(before, abs=0.02)
