"""Images through Pillow, or through imagecodecs where Pillow would round deep colour to 8 bits."""

import re
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from .picture import Picture, Pixels, PixelSize

_KEPT_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16L", "I;16B")
_ORIENTATION, _PARTS = 0x112, 0xB002  # These are tags of EXIF, and of a JPEG that holds several pictures.
_BITS, _DESCRIPTION, _SAMPLES, _SAMPLE_FORMAT = 258, 270, 277, 339  # These are tags of TIFF.
_INCH = 2  # This is TIFF's code for it.
# Pillow does not pass on the depth that these formats state.
_DEEP = {"JPEG2000": rb"\xff\x4f\xff\x51.{38}[\x08-\x7f\x88-\xff]", "AVIF": rb"av1C..[\x40-\x7f\xc0-\xff]"}


def _is_plain_tiff(image: Any) -> bool:
    """Return whether Pillow reads all its values as they are stored."""
    tags = image.tag_v2
    bits, is_unsigned = max(tags.get(_BITS, (1,))), tags.get(_SAMPLE_FORMAT, (1,))[0] == 1
    has_stack = re.search(r'images=(?!1\b)|"truncated"', str(tags.get(_DESCRIPTION)))
    if (has_stack and image.n_frames == 1) or tags.get(_SAMPLES, 1) != len(image.getbands()):
        return False
    is_exact_grey = image.mode[0] in "IF" and (bits <= 16 if is_unsigned else tags.prefix == b"II")
    return bool(is_unsigned if bits <= 8 else is_exact_grey)


def _is_deep_colour(image: Any, file: BinaryIO) -> bool:
    if image.mode not in ("L", "LA", "RGB", "RGBA"):
        return False
    file.seek(0)
    if image.format in _DEEP:
        return bool(re.search(_DEEP[image.format], file.read(1 << 20), re.DOTALL))
    if image.format == "PPM":
        codec, _, _, options = image.tile[0]
        return bool(codec != "raw" and options[-1] > 255)
    return any(re.search(";16[BLN]|SGI16", str(tile)) for tile in image.tile)


def _deep_frame(image: Any, file: BinaryIO, frame: int) -> Pixels:
    if image.format == "PPM" and image.tile[0][0] == "ppm":
        file.seek(image.tile[0][2])
        return np.fromfile(file, ">u2", 3 * image.width * image.height).reshape(image.height, image.width, 3)
    import imagecodecs

    file.seek(0)
    frames = imagecodecs.imread(file.read(), codec=["apng", "jpeg2k", "avif"])
    return np.asarray(frames[frame] if getattr(image, "n_frames", 1) > 1 else frames)


def _frame(image: Any, mode: str, frame: int) -> Pixels:
    if frame:
        image.seek(frame)
    return np.array(image if image.mode in _KEPT_MODES and not frame else image.convert(mode))


def _frame_count(image: Any) -> int:
    """A photo's previews and gain maps, and a drawing's layers, are no frames."""
    if image.format == "MPO":
        return max(1, sum("Multi-Frame" in part["Attribute"]["MPType"] for part in image.mpinfo[_PARTS]))
    return 1 if image.format == "PSD" else getattr(image, "n_frames", 1)


def open_other(file: BinaryIO, is_tiff: bool) -> Picture:
    """A plain TIFF is read here too if tifffile is missing."""
    try:
        image: Any = Image.open(file)
    except UnidentifiedImageError:
        raise (ImportError() if is_tiff else ValueError("is not an image that Pillow can read")) from None
    if is_tiff and not _is_plain_tiff(image):
        raise ImportError
    is_kept = image.mode in _KEPT_MODES
    colours = "RGBA" if image.has_transparency_data else "RGB"
    mode = image.mode if is_kept else "L" if image.mode == "1" else colours
    is_deep = _is_deep_colour(image, file)
    return Picture(
        image.width,
        image.height,
        _frame_count(image),
        partial(_deep_frame, image, file) if is_deep else partial(_frame, image, mode),
        1 if is_tiff else Image.Image.getexif(image).get(_ORIENTATION, 1),
        alphas=(-1,) * mode.endswith("A"),
        transparent=image.info.get("transparency") if is_kept else None,
        profile=image.info.get("icc_profile") if is_kept or image.mode == "P" else None,
        pixel_size=PixelSize(dpi, _INCH) if all(dpi := image.info.get("dpi", (0, 0))) else PixelSize(),
    )
