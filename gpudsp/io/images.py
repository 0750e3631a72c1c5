"""Images, through Pillow."""

import os
import warnings
from typing import Any

import numpy as np

from .._core import arguments

MAX_PIXELS = 100_000_000
_KEPT_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16L", "I;16B")


def load_image(path: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS) -> Any:
    """Read an image as it is stored, turned upright if its EXIF data says so.

    Parameters
    ----------
    path : str or path
        Any format that Pillow reads.
    max_pixels : int
        A larger image is refused before it is decoded.

    Returns
    -------
    NumPy array, shape (rows, columns) or (rows, columns, channels)
        uint8, or uint16, int32 or float32 for deeper grey images. Pillow reads 16-bit colour as 8-bit,
        which gives a warning.

    Examples
    --------
    >>> import gpudsp
    >>> import matplotlib.cbook
    >>> gpudsp.load_image(matplotlib.cbook.get_sample_data("grace_hopper.jpg", False)).shape
    (600, 512, 3)
    """
    from PIL import Image, ImageOps, UnidentifiedImageError

    limit = arguments.integer("max_pixels", max_pixels, 1)
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # the limit here takes its place
        try:
            picture: Any = Image.open(file)
            if picture.width * picture.height > limit:
                raise ValueError(f"{picture.width} x {picture.height} pixels is past the limit of {limit:,}")
            if picture.mode in ("RGB", "RGBA", "LA") and any(";16" in str(tile[3]) for tile in picture.tile):
                warnings.warn(
                    f"{path} has 16-bit colour, of which Pillow reads only the upper 8 bits", stacklevel=2
                )
            if getattr(picture, "n_frames", 1) > 1:
                warnings.warn(
                    f"{path} has {picture.n_frames} frames, of which only the first is read", stacklevel=2
                )
            picture = ImageOps.exif_transpose(picture)
            if picture.mode not in _KEPT_MODES:
                picture = picture.convert(
                    "L" if picture.mode == "1" else "RGBA" if picture.has_transparency_data else "RGB"
                )
            pixels = np.array(picture)
        except UnidentifiedImageError:
            raise ValueError(f"{path}: is not an image that Pillow can read") from None
        except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
            raise ValueError(f"{path}: {error}") from None
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
