"""Images, through Pillow, or through tifffile where Pillow would lose their values."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._core import arguments

MAX_PIXELS = 100_000_000
_KEPT_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16L", "I;16B")


class Picture(NamedTuple):
    frames: Any  # (frames, rows, columns), and perhaps channels
    frame_count: int  # in the file
    transparent: Any = None  # the one colour that is, if there is no channel for that
    profile: bytes | None = None  # ICC's


def _check_size(limit: int, width: int, height: int, frames: int) -> None:
    if width * height * frames > limit:
        size = f"{width} x {height}" + f" x {frames}" * (frames > 1)
        raise ValueError(f"{size} pixels is past the limit of {limit:,}")


def _pixels(frame: Any) -> Any:
    from PIL import ImageOps

    frame = ImageOps.exif_transpose(frame)
    if frame.mode not in _KEPT_MODES:
        frame = frame.convert("L" if frame.mode == "1" else "RGBA" if frame.has_transparency_data else "RGB")
    return np.array(frame)


def _read(file: BinaryIO, check_size: Callable[[int, int, int], None], all_frames: bool) -> Picture:
    from PIL import Image, ImageSequence, UnidentifiedImageError

    from . import tiff

    is_tiff = file.read(4) in tiff.MAGIC
    try:
        picture: Any = Image.open(file)
    except UnidentifiedImageError:
        if not is_tiff:
            raise ValueError("is not an image that Pillow can read") from None
        picture = None
    if picture is None or (picture.format == "TIFF" and not tiff.suits_pillow(picture)):
        return Picture(*tiff.read_tiff(file, check_size, all_frames))
    count, is_kept = getattr(picture, "n_frames", 1), picture.mode in _KEPT_MODES
    check_size(picture.width, picture.height, count if all_frames else 1)
    if picture.mode in ("RGB", "RGBA", "LA") and any(";16" in str(tile[3]) for tile in picture.tile):
        warnings.warn(
            f"{file.name} has 16-bit colour, of which Pillow reads only the upper 8 bits", stacklevel=4
        )
    frames = (
        tiff.stacked(list(map(_pixels, ImageSequence.Iterator(picture))))
        if all_frames
        else _pixels(picture)[None]
    )
    transparent = picture.info.get("transparency") if is_kept else None
    return Picture(
        frames,
        count,
        transparent,
        picture.info.get("icc_profile") if is_kept or picture.mode == "P" else None,
    )


def read_picture(path: str | os.PathLike[str], max_pixels: int, all_frames: bool = False) -> Picture:
    from PIL import Image

    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # the limit here takes its place
        try:
            picture = _read(file, partial(_check_size, max_pixels), all_frames)
        except (OSError, SyntaxError, EOFError, ValueError, Image.DecompressionBombError) as error:
            raise ValueError(f"{path}: {error}") from None
    frames = picture.frames
    if picture.frame_count > len(frames):
        warnings.warn(
            f"{path} has {picture.frame_count} frames, of which only the first is read", stacklevel=3
        )
    return picture._replace(frames=frames.astype(frames.dtype.newbyteorder("="), copy=False))


def load_image(
    path: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS, all_frames: bool = False
) -> Any:
    """Read an image as it is stored, turned upright if its EXIF data says so.

    Parameters
    ----------
    path : str or path
        Any format that Pillow reads, and with the tiff extra any TIFF.
    max_pixels : int
        A larger image is refused before it is decoded.
    all_frames : bool
        Read every page of a stack, along a new first axis.

    Returns
    -------
    NumPy array, shape (rows, columns) or (rows, columns, channels)
        uint8, or uint16, int32 or float32 for deeper grey images. A TIFF keeps its depth. Pillow reads
        other 16-bit colour as 8-bit, which gives a warning.

    Examples
    --------
    >>> import gpudsp
    >>> import matplotlib.cbook
    >>> gpudsp.load_image(matplotlib.cbook.get_sample_data("grace_hopper.jpg", False)).shape
    (600, 512, 3)
    """
    limit, all_frames = (
        arguments.integer("max_pixels", max_pixels, 1),
        arguments.flag("all_frames", all_frames),
    )
    frames = read_picture(path, limit, all_frames).frames
    return frames if all_frames else frames[0]
