"""TIFFs, through tifffile."""

import math
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
import tifffile

from .picture import Picture, Pixels, PixelSize, Stack

_WHITE_IS_ZERO, _PALETTE, _INKS = 0, 3, 5  # These say what the values mean.
_IMAGEJ_NOTES = ("unit", "yunit", "zunit", "spacing", "finterval", "fps", "tunit")
_OME_NOTES = ("PhysicalSize", "TimeIncrement")  # The names of the sizes and their units begin so.


def _as_seen(values: Pixels, page: Any) -> Pixels:
    """Bits, a palette and inks become levels of light."""
    values = values * np.uint8(255) if values.dtype == bool else values
    if page.photometric == _PALETTE:
        return np.asarray(page.colormap.T >> 8, np.uint8)[values]
    if page.photometric == _INKS and values.dtype == np.uint8 and values.shape[2:] == (4,):
        return np.asarray(np.rint((255 - values[..., :3]) / 255 * (255 - values[..., 3:])), np.uint8)
    return 255 - values if page.photometric == _WHITE_IS_ZERO and values.dtype == np.uint8 else values


def _stack(series: Any, frame_count: int) -> Stack | None:
    places = [place for place, axis in enumerate(series.axes) if axis not in "YXS"]
    stack = Stack(
        "".join(series.axes[place] for place in places), tuple(series.shape[place] for place in places)
    )
    return stack if places and math.prod(stack.shape) == frame_count else None


def _in_ascii(note: Any) -> Any:
    """A TIFF's text is ASCII, so ImageJ escapes a unit such as micrometres."""
    if not isinstance(note, str):
        return note
    return "".join(each if each.isascii() else f"\\u{ord(each):04X}" for each in note)


def _pixel_size(tiff: Any, page: Any) -> PixelSize:
    size = PixelSize(page.resolution, page.resolutionunit) if all(page.resolution) else PixelSize()
    if tiff.is_ome:
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        notes = (
            () if pixels is None else tuple(each for each in pixels.items() if each[0].startswith(_OME_NOTES))
        )
        return size._replace(convention="ome", notes=notes)
    # tifffile's own notes often borrow ImageJ's names.
    stated = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    notes = tuple((name, _in_ascii(note)) for name, note in stated.items() if name in _IMAGEJ_NOTES)
    return size._replace(convention="imagej" if tiff.is_imagej else "", notes=notes)


def open_tiff(file: BinaryIO) -> Picture:
    tiff: Any = tifffile.TiffFile(file)
    pages = [page for page in tiff.pages if not (page.is_reduced or page.is_mask)] or list(tiff.pages)
    first = pages[0]
    # ImageJ's large stacks have only one page, which the other frames' bare values follow.
    bare = tiff.series[0].size // first.size if len(pages) == 1 and tiff.series[0].is_truncated else 0

    def decode(frame: int) -> Pixels:
        number, level = divmod(frame, first.imagedepth)
        page = first if bare else pages[number]
        if bare:
            file.seek(first.dataoffsets[0] + number * first.nbytes)
        stored = np.fromfile(file, tiff.byteorder + page.dtype.char, page.size) if bare else page.asarray()
        planes = np.moveaxis(stored.reshape(page.shaped)[:, level], 0, -1)
        pixels = planes.reshape(page.imagelength, page.imagewidth, -1)
        return _as_seen(pixels[..., 0] if pixels.shape[2] == 1 else pixels, page)

    colours = first.samplesperpixel - len(first.extrasamples)
    frame_count = (bare or len(pages)) * first.imagedepth
    return Picture(
        max(page.imagewidth for page in pages),
        max(page.imagelength for page in pages),
        frame_count,
        decode,
        first.tags.valueof("Orientation", 1),
        alphas=tuple(channel for channel, kind in enumerate(first.extrasamples, colours) if kind),
        profile=None if first.photometric == _INKS else first.iccprofile,
        stack=_stack(tiff.series[0], frame_count),
        pixel_size=_pixel_size(tiff, first),
    )
