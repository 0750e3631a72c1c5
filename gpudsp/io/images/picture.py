"""An image file, opened but not yet decoded."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Pixels = np.ndarray[Any, Any]  # (rows, columns), and perhaps channels


class Picture(NamedTuple):
    width: int
    height: int
    frame_count: int  # without previews
    decode: Callable[[int], Pixels]  # a frame, by its number
    orientation: int = 1  # by EXIF's eight codes
    alphas: tuple[int, ...] = ()  # the channels that the file calls alpha
    transparent: Any = None  # the one colour that is, if there is no channel for that
    profile: bytes | None = None  # ICC's

    def upright(self, frame: int) -> Pixels:
        pixels, code = self.decode(frame), self.orientation
        turned = pixels.swapaxes(0, 1) if code in (5, 6, 7, 8) else pixels
        down, across = -1 if code in (3, 4, 7, 8) else 1, -1 if code in (2, 3, 6, 7) else 1
        return np.ascontiguousarray(turned[::down, ::across], pixels.dtype.newbyteorder("="))
