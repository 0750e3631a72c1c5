"""An image's file gives every bit and every frame, or says why it does not."""

import sys

import numpy as np
import pytest

import gpudsp

from ..helpers import installed, on_demand

pytestmark = pytest.mark.filterwarnings("error")

Image, tifffile, imagecodecs = map(on_demand, ["PIL.Image", "tifffile", "imagecodecs"])
DEEP = np.random.default_rng(0).integers(0, 1 << 16, (40, 50, 4), np.uint16)
PHOTO = (DEEP[..., :3] >> 8).astype(np.uint8)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("compression", [None, "zlib", "lzw"])
def test_a_tiff_has_the_values_that_were_stored(tmp_path, dtype, byteorder, compression):
    path = tmp_path / "a.tif"
    limits = np.iinfo(dtype) if dtype[0] in "iu" else np.finfo("f2")
    pixels = np.linspace(float(limits.min), float(limits.max), 6 * 7 * 5).astype(dtype).reshape(6, 7, 5)
    for stored, expected, options in [
        (pixels[..., 0], pixels[..., 0], {}),
        (pixels[..., :3], pixels[..., :3], {"photometric": "rgb"}),
        (
            np.moveaxis(pixels[..., :3], 2, 0),
            pixels[..., :3],
            {"photometric": "rgb", "planarconfig": "separate"},
        ),
        (pixels, pixels, {"photometric": "minisblack", "planarconfig": "contig"}),
    ]:
        tifffile.imwrite(path, stored, byteorder=byteorder, compression=compression, **options)
        np.testing.assert_array_equal(gpudsp.load_image(path), expected)


@pytest.mark.parametrize("dtype", ["u1", ">u2", "f4"])
@pytest.mark.parametrize(
    "options", [{}, {"imagej": True, "truncate": True}, {"truncate": True}, {"ome": True}], ids=str
)
def test_a_stack_is_read_whole_or_by_the_frame_that_is_named(tmp_path, dtype, options):
    stack = np.arange(5 * 6 * 7).astype(dtype).reshape(5, 6, 7)
    tifffile.imwrite(path := tmp_path / "a.tif", stack, **options)
    np.testing.assert_array_equal(gpudsp.load_image(path, all_frames=True), stack)
    np.testing.assert_array_equal(gpudsp.load_image(path, frame=3, max_pixels=42), stack[3])
    for frame in (None, 5):
        with pytest.raises(ValueError, match=r"5 frame.*all_frames=True"):
            gpudsp.load_image(path, frame=frame)
    with pytest.raises(ValueError, match="limit of 100"):
        gpudsp.load_image(path, all_frames=True, max_pixels=100)


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_an_animation_is_a_stack(tmp_path, suffix):
    first, *others = (Image.new("RGB", (8, 6), (level, 0, 0)) for level in (0, 100, 200))
    first.save(path := tmp_path / f"a.{suffix}", save_all=True, append_images=others, lossless=True)
    assert gpudsp.load_image(path, all_frames=True)[:, 0, 0, 0].tolist() == [0, 100, 200]
    assert gpudsp.load_image(path, frame=2)[0, 0, 0] == 200
    with pytest.raises(ValueError, match="3 frame"):
        gpudsp.load_image(path)


def test_previews_are_no_frames(tmp_path):
    photo = Image.fromarray(PHOTO)
    photo.save(path := tmp_path / "a.jpg", "MPO", save_all=True, append_images=[photo.resize((10, 8))])
    assert gpudsp.load_image(path).shape == PHOTO.shape
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as file:
        file.write(PHOTO[::4, ::4], subfiletype=1)
        file.write(PHOTO)
    np.testing.assert_array_equal(gpudsp.load_image(path), PHOTO)


@pytest.mark.parametrize("channels", [2, 3, 4])
@pytest.mark.parametrize("format", ["png", "jp2"])
def test_deep_colour_keeps_its_values(tmp_path, format, channels):
    encode = imagecodecs.png_encode if format == "png" else imagecodecs.jpeg2k_encode
    (path := tmp_path / f"a.{format}").write_bytes(encode(pixels := DEEP[..., :channels].copy()))
    np.testing.assert_array_equal(gpudsp.load_image(path), pixels, strict=True)


def test_a_deep_ppm_keeps_its_values(tmp_path):
    (path := tmp_path / "a.ppm").write_bytes(b"P6 50 40 65535\n" + DEEP[..., :3].astype(">u2").tobytes())
    np.testing.assert_array_equal(gpudsp.load_image(path), DEEP[..., :3], strict=True)


@pytest.mark.parametrize("has_tifffile", [True, False])
@pytest.mark.parametrize(("mode", "seen_as"), [("1", "L"), ("P", "RGB"), ("CMYK", "RGB"), ("LA", "LA")])
def test_a_tiff_looks_as_it_does_to_pillow(tmp_path, monkeypatch, mode, seen_as, has_tifffile):
    picture = Image.fromarray(PHOTO).convert(mode)
    picture.save(path := tmp_path / "a.tif", compression="group4" if mode == "1" else "tiff_lzw")
    monkeypatch.setitem(sys.modules, "tifffile", installed("tifffile") if has_tifffile else None)
    np.testing.assert_array_equal(gpudsp.load_image(path), np.asarray(picture.convert(seen_as)), strict=True)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_image_is_turned_upright(tmp_path, suffix, orientation):
    picture = Image.fromarray(PHOTO)
    picture.getexif()[0x112] = orientation
    picture.save(path := tmp_path / f"a.{suffix}", exif=picture.getexif())
    with Image.open(path) as stored:
        expected = np.asarray(installed("PIL.ImageOps").exif_transpose(stored))
    np.testing.assert_array_equal(gpudsp.load_image(path), expected)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "deep.tif", DEEP[..., :3])
    tifffile.imwrite(tmp_path / "stack.tif", np.ones((5, 6, 7), "u1"), imagej=True, truncate=True)
    (tmp_path / "deep.png").write_bytes(imagecodecs.png_encode(DEEP))
    for module in ("tifffile", "imagecodecs"):
        monkeypatch.setitem(sys.modules, module, None)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="tiff extra"):
            gpudsp.load_image(path, all_frames=True)
