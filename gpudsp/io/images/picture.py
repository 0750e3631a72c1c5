"""An image file, opened but not yet decoded."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Pixels = np.ndarray[Any, Any]  # They have rows and columns, and perhaps channels.


class Stack(NamedTuple):
    """How a file arranges its frames. The last axis runs fastest."""

    axes: str  # These are tifffile's letters: T for time, Z for depth, C for channels, and Q if unknown.
    shape: tuple[int, ...]


class PixelSize(NamedTuple):
    """The size of a pixel, and the steps between frames, as a TIFF states them."""

    resolution: tuple[float, float] | None = None  # So many pixels make a unit, across and down.
    unit: int | None = None  # It is TIFF's code: 1 for none, 2 for an inch and 3 for a centimetre.
    convention: str = ""  # It is "imagej" or "ome" if the file has their notes.
    notes: tuple[tuple[str, Any], ...] = ()


class Picture(NamedTuple):
    width: int
    height: int
    frame_count: int  # Previews do not count.
    decode: Callable[[int], Pixels]  # It returns a frame, by its number.
    orientation: int = 1  # It is one of EXIF's eight codes.
    alphas: tuple[int, ...] = ()  # The file calls these channels alpha.
    transparent: Any = None  # This one colour is transparent, if there is no channel for that.
    profile: bytes | None = None  # It is an ICC profile.
    stack: Stack | None = None  # It is None if the frames simply follow each other.
    pixel_size: PixelSize = PixelSize()

    @property
    def is_turned(self) -> bool:
        """Whether its rows and columns change places when it is put upright."""
        return self.orientation in (5, 6, 7, 8)

    def upright(self, frame: int) -> Pixels:
        pixels, code = self.decode(frame), self.orientation
        turned = pixels.swapaxes(0, 1) if self.is_turned else pixels
        down, across = -1 if code in (3, 4, 7, 8) else 1, -1 if code in (2, 3, 6, 7) else 1
        return np.ascontiguousarray(turned[::down, ::across], pixels.dtype.newbyteorder("="))
