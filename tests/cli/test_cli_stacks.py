"""``gpudsp image`` on stacks: what it restores and aligns, and what its TIFFs keep."""

# ruff: noqa: F811
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage

from ..helpers import assert_close, installed, noise
from .test_cli import run  # noqa: F401

tifffile = installed("tifffile")
PSF = np.outer([1, 2, 1], [1, 3, 1]) / 20


def counts(shape, dtype=np.uint16):
    return (100 + 20 * noise(shape, float)).astype(dtype)


def rounds_of_deconvolution(x, psf, rounds):
    estimate, axes = np.ones(x.shape), tuple(range(-psf.ndim, 0))
    for _ in range(rounds):
        estimate *= scipy.ndimage.correlate(
            x / scipy.ndimage.convolve(estimate, psf, axes=axes), psf, axes=axes
        )
    return estimate


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_an_imagej_stack_keeps_its_axes_depth_and_pixel_size(run, dtype):
    x, psf = counts((2, 5, 2, 12, 14), dtype), np.multiply.outer([0.25, 0.5, 0.25], PSF)
    notes = {"unit": "um", "spacing": 0.4, "finterval": 2.5}
    tifffile.imwrite("in.tif", x, imagej=True, resolution=(10, 8), metadata={"axes": "TZCYX", **notes})
    tifffile.imwrite("psf.tif", np.uint16(psf * 8000), photometric="minisblack")
    assert run("image", "in.tif", "--deconvolve", "psf.tif", "--iterations", 3, "-o", "out.tif") == (0, [])
    with tifffile.TiffFile("out.tif") as file:
        result = file.asarray()
        assert (file.series[0].axes, result.dtype, file.pages[0].resolution) == ("TZCYX", dtype, (10, 8))
        assert notes.items() <= file.imagej_metadata.items()
    np.testing.assert_allclose(
        result, rounds_of_deconvolution(x.swapaxes(1, 2), psf, 3).swapaxes(1, 2), atol=0.501
    )


def test_ome_sizes_and_plain_resolutions_are_kept(run):
    notes = {"PhysicalSizeX": 0.11, "PhysicalSizeZ": 300.0, "PhysicalSizeZUnit": "nm"}
    tifffile.imwrite("a.ome.tif", counts((5, 8, 9)), metadata={"axes": "ZYX", **notes})
    tifffile.imwrite(
        "b.tif", counts((2, 8, 9, 3), np.uint8), resolution=(50, 40), resolutionunit="centimeter"
    )
    assert run("image", "a.ome.tif", "b.tif", "--lowpass", 0.2, "--format", "tif", "-o", "out/") == (0, [])
    with tifffile.TiffFile("out/a.ome.tif") as a, tifffile.TiffFile("out/b.tif") as b:
        assert notes.items() <= tifffile.xml2dict(a.ome_metadata)["OME"]["Image"]["Pixels"].items()
        assert (a.series[0].axes, b.series[0].shape) == ("ZYX", (2, 8, 9, 3))
        assert (b.pages[0].resolution, b.pages[0].resolutionunit, b.pages[0].photometric) == ((50, 40), 3, 2)


@pytest.mark.parametrize("shape", [(12, 14), (3, 12, 14), (2, 3, 12, 14)], ids=str)
def test_wiener_of_an_array(run, shape):
    np.save("in.npy", np.asfortranarray(x := noise(shape)))
    np.savetxt("psf.txt", PSF * 7)
    arguments = "image", "in.npy", "--wiener", "psf.txt", "--balance", 0.1, "--boundary", "wrap", "-o"
    assert run(*arguments, "out.npy") == run(*arguments, "out.tif") == (0, [])
    wiener = installed("skimage.restoration").wiener
    expected = np.reshape([wiener(each, PSF, 0.1, clip=False) for each in x.reshape(-1, 12, 14)], shape)
    assert_close(np.load("out.npy"), expected, 2e-6)
    np.testing.assert_array_equal(tifffile.imread("out.tif"), np.load("out.npy"), strict=True)


def test_register_aligns_and_names_a_frame_that_does_not_match(run):
    scene, shifts = counts((140, 140, 3), np.uint8), [(0, 0), (3, -2), (-5, 1)]
    frames = [np.roll(scene, shift, (0, 1))[6:-6, 6:-6] for shift in shifts]
    np.save("in.npy", [*frames, 0 * frames[0]])
    status, (line,) = run("image", "in.npy", "--register", "-o", "out.npy")
    assert (status, "frame 3" in line) == (0, True)
    np.testing.assert_allclose(json.loads(Path("out.json").read_text())["shifts"][:3], shifts, atol=0.002)
    for aligned in np.load("out.npy")[:3]:
        np.testing.assert_allclose(aligned[6:-6, 6:-6], frames[0][6:-6, 6:-6], atol=0.3)


@pytest.mark.parametrize("output", ["out.tif", "out.npy"])
def test_a_stack_goes_frame_by_frame(run, output):
    tifffile.imwrite("in.tif", x := np.broadcast_to(counts((256, 256)), (100, 256, 256)))
    np.save("psf.npy", PSF)
    arguments = "image", "in.tif", "--kernel", "psf.npy", "--max-pixels", 256 * 256, "-o", output
    assert run(*arguments) == (0, [])
    tracemalloc.start()
    assert run(*arguments) == (0, [])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--register"], "has one frame"),
        (["--deconvolve", "volume.npy"], "three axes"),
        (["--wiener", "negative.npy"], "no negative values"),
        (["--lowpass", 0.1, "--iterations", 3], "does not apply"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(run, arguments, words):
    for name, values in {"in": counts((8, 9)), "volume": np.ones((2, 2, 2)), "negative": -PSF}.items():
        np.save(name, values)
    status, (line,) = run("image", "in.npy", *arguments, "-o", "out.tif")
    assert (status > 0, words in line, Path("out.tif").exists()) == (True, True, False)


def test_a_unit_beyond_ascii_and_unnamed_axes_are_kept(run):
    notes = "ImageJ=1.53\nimages=5\nunit=\N{MICRO SIGN}m\n".encode("latin-1")
    tifffile.imwrite("a.tif", counts((5, 8, 9)), description=notes, metadata=None)
    tifffile.imwrite("b.tif", counts((2, 5, 8, 9)), metadata={"spacing": 2.0})
    assert run("image", "a.tif", "b.tif", "--lowpass", 0.2, "--format", "tif", "-o", "out/") == (0, [])
    with tifffile.TiffFile("out/a.tif") as a, tifffile.TiffFile("out/b.tif") as b:
        assert a.imagej_metadata["unit"] == r"\u00B5m"
        assert (b.series[0].shape, b.shaped_metadata[0]["spacing"]) == ((2, 5, 8, 9), 2.0)
