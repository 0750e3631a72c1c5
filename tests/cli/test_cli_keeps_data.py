"""The command loses nothing of the user's, or it fails and says why."""

import os
import stat
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage
import soundfile

import gpudsp

from ..helpers import assert_close, installed, noise
from ..io.test_scientific_files import save_sigmf
from .test_cli import run, small_blocks, stereo  # noqa: F401
from .test_cli_outputs import files

# ruff: noqa: F811

on_posix = pytest.mark.skipif(os.name == "nt", reason="Windows has other names and permissions")


def save_trace(values):
    np.savetxt("in.csv", np.c_[np.arange(len(values)) / 1000, values], "%.17g", ",", header="time (s),v")


def test_a_derived_name_replaces_a_file_only_on_request(run, stereo):
    for name in ("in.flac", "other.flac"):
        soundfile.write(name, stereo[0, :900], 8000)
    command = ["resample", "in.flac", "other.flac", "--target-sr", 4000, "-o", "."]
    before = files()["in.wav"]
    status, (line,) = run(*command)
    assert (status, files()["in.wav"], soundfile.info("other.wav").frames) == (1, before, 450)
    assert "--overwrite" in line
    assert run(*command, "--overwrite") == (0, [])
    assert soundfile.info("in.wav").frames == 450


def test_the_demo_keeps_an_earlier_picture(run):
    Path("gpudsp-demo.png").write_text("mine")
    assert run("demo") == (0, [])
    assert (files()["gpudsp-demo.png"], sorted(files())[0]) == (b"mine", "gpudsp-demo-2.png")


@on_posix
@pytest.mark.parametrize("name", ["out.wav", "out.npy", "out.csv"])
def test_an_output_keeps_its_link_and_who_may_read_it(run, stereo, name):
    os.mkdir("real")
    (real := Path("real", name)).touch(0o640)
    os.symlink(real, name)
    assert run("resample", "in.wav", "--target-sr", 4000, "-o", name) == (0, [])
    assert (os.path.islink(name), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)
    assert gpudsp.load(name)[0].shape == (2, 1500)


@pytest.mark.parametrize(
    ("offset", "size", "words"), [(5, 1, "--clip"), (0.5, 0.6, "--clip"), (0, 2e-8, "too little")]
)
def test_a_flac_that_would_lose_the_signal_is_refused(run, offset, size, words):
    save_trace(offset + size * np.sin(np.arange(3000) / 10))
    status, (line,) = run("filter", "in.csv", "--lowpass", 100, "-o", "out.flac")
    assert (status, list(files())) == (1, ["in.csv"])
    assert words in line


def test_a_flac_may_be_clipped_or_constant(run):
    save_trace(np.full(3000, 0.3))
    assert run("filter", "in.csv", "--lowpass", 100, "-o", "out.flac") == (0, [])
    save_trace(np.full(3000, 1.5))
    assert run("filter", "in.csv", "--lowpass", 100, "--clip", "-o", "out.flac") == (0, [])
    np.testing.assert_allclose(soundfile.read("out.flac")[0], 1, rtol=1e-6)


def test_a_wav_holds_a_small_signal_on_a_large_offset(run):
    save_trace(1e7 + (wave := 0.1 * np.sin(np.arange(3000) / 10)))
    assert run("filter", "in.csv", "--lowpass", 100, "-o", "out.wav") == (0, [])
    assert_close(soundfile.read("out.wav")[0][500:-500] - 1e7, wave[500:-500], 1e-3)


@pytest.mark.parametrize("rate", [0.5, 300, 1000, 1234.5])
def test_a_trace_does_not_sag_when_it_is_resampled(run, small_blocks, rate):
    save_trace(np.full(5000, 8.9))
    assert run("resample", "in.csv", "--target-sr", rate, "-o", "out.npy") == (0, [])
    np.testing.assert_allclose(np.load("out.npy"), np.full((1, int(np.ceil(5 * rate))), 8.9), rtol=2e-5)


def test_the_psd_of_a_capture_keeps_its_carrier_and_rises_about_its_centre(run, tmp_path):
    x = 0.3 + 0.1 * np.exp(2j * np.pi * 0.25 * np.arange(1 << 13))
    path = save_sigmf(tmp_path, x.astype("c8").tobytes(), [{"frequency": 2.4e9}])
    assert run("psd", path, "-o", "p.csv") == (0, [])
    hertz, density = np.loadtxt("p.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(hertz - 2.4e9, np.arange(-512, 512) * 1000 / 1024, atol=1e-5)
    assert density[512] / density[768] == pytest.approx(9, rel=1e-4)
    assert gpudsp.plot.psd(x, sr=1000).lines[0].get_ydata().argmax() == 128


def test_settings_that_describe_another_array_are_not_believed(run, stereo):
    assert run("resample", "in.wav", "--target-sr", 4000, "-o", "out.npy") == (0, [])
    np.save("out.npy", np.asfortranarray(noise((2, 1500))))
    with pytest.raises(ValueError, match=r"assume_sr.*another array"):
        gpudsp.load("out.npy")
    assert gpudsp.load("out.npy", assume_sr=9)[1] == 9


def test_a_folder_gives_or_names_all_that_it_holds(run, stereo):
    os.makedirs("in/deeper")
    Path("in/notes.txt").touch()
    for name in ("a.w64", "b.caf", "c.au"):
        soundfile.write(f"in/{name}", stereo.T, 8000)
    status, (line,) = run("resample", "in", "--target-sr", 4000, "-o", "out")
    assert (status, sorted(os.listdir("out"))) == (0, ["a.wav", "b.wav", "c.wav"])
    assert "left out deeper/, notes.txt" in line


@on_posix
def test_control_characters_do_not_reach_the_terminal(run):
    Path(name := "\x1b[31m\x9b\N{RIGHT-TO-LEFT OVERRIDE}.png").write_text("junk")
    lines = run("psd", name, "-o", "out/")[1] + run("psd", "a", "-o", "b", f"--{name}")[1]
    installed("PIL.Image").new("L", (8, 8)).save(name)
    assert run("image", name, "--compress", 0.5, "-o", "out/") == (0, [])
    assert [line.isprintable() for line in (*lines, run.output.strip())] == [True] * 3


@pytest.mark.parametrize(("extras", "filtered"), [([0], 2), ([0, 0, 0], 4), ([2], 1), ([0, 2], 2)])
def test_every_frame_and_every_channel_but_alpha_is_filtered(run, extras, filtered):
    stack = noise((3, 20, 24, 1 + len(extras)))
    options = {"photometric": "minisblack", "planarconfig": "contig", "extrasamples": extras}
    installed("tifffile").imwrite("in.tif", stack, **options)
    np.savetxt("kernel.txt", kernel := np.ones((3, 3)))
    assert run("image", "in.tif", "--kernel", "kernel.txt", "-o", "out.npy") == (0, [])
    stack[..., :filtered] = scipy.ndimage.convolve(stack[..., :filtered], kernel[None, ..., None])
    assert_close(np.load("out.npy"), stack)
    status, (line,) = run("image", "in.tif", "--kernel", "kernel.txt", "-o", "out.png")
    assert (status, "3 frames" in line) == (1, True)


def test_deep_colour_stays_deep(run):
    pixels = np.random.default_rng(0).integers(0, 1 << 16, (16, 24, 3), np.uint16)
    Path("in.png").write_bytes(installed("imagecodecs").png_encode(pixels))
    assert run("image", "in.png", "--compress", 1, "-o", "out.png") == (0, [])
    np.testing.assert_array_equal(installed("imagecodecs").imread("out.png"), pixels, strict=True)
