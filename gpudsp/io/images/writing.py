"""Writes PNGs and TIFF stacks, with what their sources said of their colours and sizes."""

import importlib.util
import io
import itertools
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import replacing
from .picture import Picture, Pixels, Stack

_PNG_HEADER_BYTES = 33  # These are the signature, and the chunk that must come first.
_PLAIN_TIFF_BYTES = (1 << 32) - (1 << 26)  # A larger file needs BigTIFF's offsets.


def _deep_png(pixels: Any, profile: bytes | None, transparent: Any) -> bytes:
    """Pillow cannot write 16-bit colour, and imagecodecs writes nothing but the pixels."""
    import imagecodecs
    from PIL.PngImagePlugin import putchunk

    content, extras = imagecodecs.png_encode(pixels), io.BytesIO()
    if profile:
        putchunk(extras, b"iCCP", b"profile\0\0" + zlib.compress(profile))
    if transparent is not None:
        putchunk(extras, b"tRNS", np.array(transparent, ">u2").tobytes())
    return bytes(content[:_PNG_HEADER_BYTES] + extras.getvalue() + content[_PNG_HEADER_BYTES:])


def write_png(target: Path, pixels: Any, original: Any, picture: Picture) -> None:
    """Both arrays have the shape (rows, columns, channels)."""
    from PIL import Image

    settings: dict[str, Any] = {"icc_profile": picture.profile}
    if picture.transparent is not None:  # The same pixels, and no others, must have that colour.
        key = np.array(picture.transparent, pixels.dtype)
        pixels[(pixels == key).all(axis=2), 0] ^= 1
        pixels[(original == key).all(axis=2)] = key
        settings["transparency"] = picture.transparent
    with replacing(target) as (draft,):
        if pixels.dtype == np.uint16 and pixels.shape[2] > 1:
            draft.write_bytes(_deep_png(pixels, picture.profile, picture.transparent))
        else:
            Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(draft, **settings)


def _tiff_settings(picture: Picture, stack: Stack, frame: Pixels) -> dict[str, Any]:
    size, channels = picture.pixel_size, frame.shape[2]
    is_rgb = channels - len(picture.alphas) == 3 or (channels == 4 and not picture.alphas)
    alphas, colours = {alpha % channels for alpha in picture.alphas}, 3 if is_rgb else 1
    axes = stack.axes
    if size.convention and not set(axes) <= set("TZC"):  # ImageJ and OME name only these.
        axes = "TZC"[-len(axes) :] if len(axes) == 3 else "TZ"[-len(axes) :]
    return {
        "photometric": "rgb" if is_rgb else "minisblack",
        "planarconfig": "contig" if channels > 1 else None,
        "extrasamples": [2 * (channel in alphas) for channel in range(colours, channels)] or None,
        "iccprofile": picture.profile,
        "resolution": size.resolution and size.resolution[:: -1 if picture.is_turned else 1],
        "resolutionunit": size.unit,
        "metadata": {"axes": axes + "YX" + "S" * (channels > 1), **dict(size.notes)},
    }


def write_tiff(target: Path, frames: Iterator[Pixels], picture: Picture, stack: Stack) -> None:
    """Write the frames, each (rows, columns, channels), as they come."""
    if not importlib.util.find_spec("tifffile"):
        raise ValueError("writing a TIFF needs gpudsp's tiff extra")
    import tifffile

    first, convention = next(frames), picture.pixel_size.convention
    shape = first.shape if first.shape[2] > 1 else first.shape[:2]
    # ImageJ has its own way with large files, and reads no BigTIFF.
    is_big = convention != "imagej" and math.prod(stack.shape) * first.nbytes > _PLAIN_TIFF_BYTES
    kind: dict[str, Any] = {"bigtiff": is_big, "imagej": convention == "imagej", "ome": convention == "ome"}
    with replacing(target) as (draft,), tifffile.TiffWriter(draft, **kind) as writer:
        writer.write(
            (frame.reshape(shape) for frame in itertools.chain([first], frames)),
            shape=(*stack.shape, *shape),
            dtype=first.dtype,
            **_tiff_settings(picture, stack, first),
        )
