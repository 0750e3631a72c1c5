"""``gpudsp image``."""

import argparse
import functools
import io
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .. import image
from .._core.callers import warn_user
from ..image.responses import KINDS
from ..io.atomic import replacing
from ..io.images import MAX_PIXELS, opened_picture, read_frames
from ..io.images.picture import Picture
from ..io.writing import write_npy
from .batch import for_each_file
from .options import Commands, add_command, add_files, count, positive
from .parameters import read_numbers
from .report import harmless

_READABLE = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".pgm", ".ppm", ".gif", ".jp2"}
_BANDS = ("lowpass", "highpass", "bandpass", "bandstop")
_APPLIES_TO = {"kind": _BANDS, "order": _BANDS, "boundary": (*_BANDS, "kernel"), "block": ("compress",)}
_ORDINARY_OVERSHOOT = 0.05  # Ringing at sharp edges may clip this share of the values.
_PNG_HEADER_BYTES = 33  # These are the signature, and the chunk that must come first.


def _chosen(options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    action = next(name for name in (*_BANDS, "kernel", "compress") if getattr(options, name))
    given = {name: getattr(options, name) for name in _APPLIES_TO if getattr(options, name)}
    if unused := [name for name in given if action not in _APPLIES_TO[name]]:
        raise ValueError(f"--{unused[0]} does not apply to --{action}")
    return action, given


def _apply(options: argparse.Namespace, colours: Any, name: str) -> tuple[Any, bool]:
    """The result, and whether it has lost its mean, so that zero should be drawn as grey."""
    action, given = _chosen(options)
    if action == "compress":
        result = image.dct_compress(colours, keep=options.compress, channel_axis=-1, **given)
        ratio, psnr = np.mean(result.ratio), np.mean(result.psnr)
        print(f"{harmless(name)}: one coefficient for {ratio:.1f} pixels, PSNR {psnr:.1f} dB")
        return result.image, False
    if action == "kernel":
        kernel = read_numbers(options.kernel)
        kernel = kernel if options.kernel.suffix.lower() == ".npy" else kernel.T
        is_signed = bool(abs(kernel.sum()) < 1e-6 * abs(kernel).sum())
        return image.convolve(colours, kernel, channel_axis=-1, **given), is_signed
    filtered = getattr(image, action)(colours, *getattr(options, action), channel_axis=-1, **given)
    return filtered, action in ("highpass", "bandpass")


def _check_fits_a_png(planes: Any, picture: Picture) -> None:
    """`planes` has the shape (frames, rows, columns, channels)."""
    frames, _, _, channels = planes.shape
    if frames > 1:
        raise ValueError(f"has {frames} frames, which a .png cannot hold; write .npy instead")
    if planes.dtype not in (np.uint8, np.uint16) or channels - len(picture.alphas) not in (1, 3):
        raise ValueError(
            f"has {channels} channel(s) of {planes.dtype}, which a .png cannot hold; write .npy instead"
        )


def _levels(values: Any, dtype: Any, options: argparse.Namespace) -> Any:
    """Rounded to the `dtype`. Ringing at sharp edges may be clipped, but no more of the picture."""
    white, rounded = np.iinfo(dtype).max, values.round()
    pixels = rounded.clip(0, white).astype(dtype)
    clipped = np.count_nonzero(pixels != rounded)
    problem = f"{clipped} values, from {values.min():.4g} to {values.max():.4g}, lie outside 0 to {white}"
    if clipped > _ORDINARY_OVERSHOOT * pixels.size and not options.clip:
        raise ValueError(f"{problem}; write .npy to keep them, or give --clip")
    if clipped and options.kernel and not options.clip:
        warn_user(f"{problem}, and were clipped; .npy would keep them")
    return pixels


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


def _save_png(target: Path, pixels: Any, original: Any, picture: Picture) -> None:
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


def _convert(options: argparse.Namespace, source: Path, target: Path) -> None:
    with opened_picture(source) as picture:
        frames = read_frames(picture, range(picture.frame_count), options.max_pixels)
    planes, is_png = frames.reshape(*frames.shape[:3], -1), target.suffix.lower() == ".png"
    if is_png:
        _check_fits_a_png(planes, picture)
    colours = np.delete(np.arange(planes.shape[-1]), picture.alphas or [])
    filtered, is_signed = _apply(options, planes.take(colours, axis=-1), source.name)
    result = planes.astype(filtered.dtype)
    result[..., colours] = filtered
    if is_png:
        result[..., colours] += is_signed * (np.iinfo(planes.dtype).max + 1) / 2
        _save_png(target, _levels(result[0], planes.dtype, options), planes[0], picture)
        return
    action, given = _chosen(options)
    value = options.kernel.name if action == "kernel" else getattr(options, action)
    is_one = len(frames) == 1
    axes = ["frame", "row", "column", "channel"][is_one : frames.ndim]
    settings = {"command": "image", "input": source.name, "sr": None, "axes": axes, action: value, **given}
    write_npy(target, [result.reshape(frames.shape[is_one:])], settings)


def _run(options: argparse.Namespace) -> bool:
    _chosen(options)
    return for_each_file(
        options, _READABLE, functools.partial(_convert, options), [options.kernel] if options.kernel else []
    )


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands, "image", "filter or compress images; frequencies are in cycles per pixel, up to 0.5", _run
    )
    add_files(parser, (".png", ".npy"))
    which = parser.add_mutually_exclusive_group(required=True)
    for name in _BANDS:
        edges = ("LOW", "HIGH") if name.startswith("band") else ("CUTOFF",)
        which.add_argument(f"--{name}", type=positive, nargs=len(edges), metavar=edges)
    which.add_argument(
        "--kernel", type=Path, metavar="FILE", help="convolve with the rows of numbers in a text file or .npy"
    )
    which.add_argument(
        "--compress", type=positive, metavar="FRACTION", help="keep this share of the DCT coefficients"
    )
    parser.add_argument("--kind", choices=KINDS, help="default: butterworth")
    parser.add_argument("--order", type=positive, help="of a Butterworth filter; default: 2")
    parser.add_argument(
        "--boundary", choices=("reflect", "mirror", "nearest", "wrap", "constant"), help="default: reflect"
    )
    parser.add_argument(
        "--block", type=count, metavar="N", help="compress squares of this side; default: the whole image"
    )
    parser.add_argument(
        "--clip", action="store_true", help="let a .png clip more than a twentieth of the values"
    )
    parser.add_argument(
        "--max-pixels",
        type=count,
        default=MAX_PIXELS,
        metavar="N",
        help=f"refuse larger images; default: {MAX_PIXELS}",
    )
