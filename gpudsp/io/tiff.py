"""The TIFFs that Pillow refuses or misreads: deep colour, doubles, wide integers, and many channels."""

import math
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_BITS, _SAMPLES, _SAMPLE_FORMAT = 258, 277, 339  # tags
_UNSIGNED = 1


def suits_pillow(picture: Any) -> bool:
    """Whether it reads this TIFF's values as they are stored."""
    tags = picture.tag_v2
    bits, samples = max(tags.get(_BITS, (1,))), tags.get(_SAMPLES, 1)
    is_unsigned = tags.get(_SAMPLE_FORMAT, (_UNSIGNED,))[0] == _UNSIGNED
    if bits <= 8:
        return bool(is_unsigned and samples == len(picture.getbands()))
    return bool(samples == 1 and (bits <= 16 if is_unsigned else tags.prefix == b"II"))


def _upright(pixels: Any, orientation: int) -> Any:
    """Of (frames, rows, columns, ...), by EXIF's eight codes."""
    turned = pixels.swapaxes(1, 2) if orientation in (5, 6, 7, 8) else pixels
    down, across = -1 if orientation in (3, 4, 7, 8) else 1, -1 if orientation in (2, 3, 6, 7) else 1
    return np.ascontiguousarray(turned[:, ::down, ::across])


def stacked(frames: list[Any]) -> Any:
    if len(shapes := {frame.shape for frame in frames}) > 1:
        raise ValueError(f"has frames of different shapes, {' and '.join(map(str, sorted(shapes)))}")
    return np.stack(frames)


def read_tiff(
    file: BinaryIO, check_size: Callable[[int, int, int], None], all_frames: bool
) -> tuple[Any, int]:
    """The first frame or all, as (frames, rows, columns) and perhaps channels; and how many there are."""
    try:
        import tifffile
    except ImportError:
        raise ValueError("is a TIFF that Pillow cannot read exactly; it needs gpudsp's tiff extra") from None
    file.seek(0)
    try:
        with tifffile.TiffFile(file) as tiff:
            first = tiff.pages.first
            # A series also finds the frames of a large ImageJ file, which has only one page.
            count = max(len(tiff.pages), math.prod(tiff.series[0].shape) // math.prod(first.shape))
            check_size(first.imagewidth, first.imagelength, count if all_frames else 1)
            if not all_frames:
                stored = first.asarray()
            elif count > len(tiff.pages):
                stored = tiff.series[0].asarray()
            else:
                stored = stacked([page.asarray() for page in tiff.pages])
            if not stored.size:
                raise ValueError("is a TIFF with no pixels")
            frames = stored.reshape(-1, *first.shape)
            frames = np.moveaxis(frames, 1, -1) if first.axes.startswith("S") else frames
            return _upright(frames, first.tags.valueof("Orientation", 1)), count
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # it passes on whatever a damaged file causes
        raise ValueError(f"is a TIFF that cannot be read ({type(error).__name__}: {error})") from None
