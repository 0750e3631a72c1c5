"""Images and stacks of them, with every bit that their files hold."""

import importlib.util
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._core import arguments
from .npy import open_array
from .picture import Picture, Pixels

MAX_PIXELS = 100_000_000
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _open(file: BinaryIO) -> Picture:
    start = file.read(4)
    file.seek(0)
    if np.lib.format.MAGIC_PREFIX[:4] == start:
        return open_array(Path(file.name))
    is_tiff = start in _TIFF_STARTS
    if is_tiff and importlib.util.find_spec("tifffile"):
        from .tiff import open_tiff

        return open_tiff(file)
    from .others import open_other

    return open_other(file, is_tiff)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever a damaged file causes in here becomes a ValueError that names it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*decompression bomb")  # Our own limit takes its place.
        try:
            yield
        except ImportError:
            raise ValueError(f"{path}: reading all its bits and frames needs gpudsp's tiff extra") from None
        except MemoryError:
            raise
        except Exception as error:
            problem = error if type(error) is ValueError else f"is not an image that can be read ({error})"
            raise ValueError(f"{path}: {problem}") from None


@contextmanager
def opened_picture(path: str | os.PathLike[str]) -> Iterator[Picture]:
    """Open a picture, whose errors name the file, also when a frame is decoded."""
    with open(path, "rb") as file:
        with _naming(path):
            picture = _open(file)
        yield picture._replace(decode=_naming(path)(picture.decode))


def read_frames(picture: Picture, numbers: range, max_pixels: int) -> Pixels:
    """They lie along a new first axis."""
    if picture.width * picture.height * len(numbers) > max_pixels:
        size = f"{picture.width} x {picture.height}" + f" x {len(numbers)}" * (len(numbers) > 1)
        raise ValueError(f"{size} pixels is past the limit of {max_pixels:,}; see max_pixels (--max-pixels)")
    frames = list(map(picture.upright, numbers))
    if len(shapes := {frame.shape for frame in frames}) > 1:
        raise ValueError(f"has frames of different shapes, {' and '.join(map(str, sorted(shapes)))}")
    return np.stack(frames) if len(frames) > 1 else frames[0][None]


def load_image(
    path: str | os.PathLike[str],
    *,
    max_pixels: int = MAX_PIXELS,
    all_frames: bool = False,
    frame: int | None = None,
) -> Pixels:
    """Read an image as it is stored, turned upright if its EXIF data says so.

    Parameters
    ----------
    path : str or path
        Any format that Pillow reads, `.npy`, and with the tiff extra any TIFF and deep colour.
    max_pixels : int
        A larger image is refused before it is decoded.
    all_frames : bool
        Read every page of a stack, along a new first axis.
    frame : int, optional
        Read this page, from 0. A stack is refused without one of these two.

    Returns
    -------
    NumPy array, shape (rows, columns) or (rows, columns, channels)
        In the file's own depth. Bits, a palette and inks give uint8 levels of light.

    Examples
    --------
    >>> import gpudsp
    >>> import matplotlib.cbook
    >>> gpudsp.load_image(matplotlib.cbook.get_sample_data("grace_hopper.jpg", False)).shape
    (600, 512, 3)
    """
    limit = arguments.integer("max_pixels", max_pixels, 1)
    first = 0 if frame is None else arguments.integer("frame", frame, 0)
    if arguments.flag("all_frames", all_frames) and frame is not None:
        raise ValueError(f"frame must be None with all_frames=True, got {frame}")
    with open(path, "rb") as file, _naming(path):
        picture = _open(file)
        count = picture.frame_count
        if all_frames:
            return read_frames(picture, range(count), limit)
        if first >= count or (frame is None and count > 1):
            raise ValueError(f"has {count} frame(s); give all_frames=True, or a frame from 0 to {count - 1}")
        return np.asarray(read_frames(picture, range(first, first + 1), limit)[0])
