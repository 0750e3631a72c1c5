"""An image file, opened but not yet decoded."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Pixels = np.ndarray[Any, Any]  # They have rows and columns, and perhaps channels.


class Picture(NamedTuple):
    width: int
    height: int
    frame_count: int  # Previews do not count.
    decode: Callable[[int], Pixels]  # It returns a frame, by its number.
    orientation: int = 1  # It is one of EXIF's eight codes.
    alphas: tuple[int, ...] = ()  # The file calls these channels alpha.
    transparent: Any = None  # This one colour is transparent, if there is no channel for that.
    profile: bytes | None = None  # It is an ICC profile.

    def upright(self, frame: int) -> Pixels:
        pixels, code = self.decode(frame), self.orientation
        turned = pixels.swapaxes(0, 1) if code in (5, 6, 7, 8) else pixels
        down, across = -1 if code in (3, 4, 7, 8) else 1, -1 if code in (2, 3, 6, 7) else 1
        return np.ascontiguousarray(turned[::down, ::across], pixels.dtype.newbyteorder("="))
