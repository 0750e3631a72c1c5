"""``gpudsp image``."""

import argparse
import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .. import image
from ..image.responses import KINDS
from ..io.atomic import replacing
from ..io.images import MAX_PIXELS, Picture, read_picture
from ..io.writing import write_npy
from .batch import for_each_file
from .options import Commands, add_command, add_files, count, positive
from .parameters import read_numbers

_READABLE = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".pgm", ".ppm"}
_BANDS = ("lowpass", "highpass", "bandpass", "bandstop")
_APPLIES_TO = {"kind": _BANDS, "order": _BANDS, "boundary": (*_BANDS, "kernel"), "block": ("compress",)}
_ORDINARY_OVERSHOOT = 0.05  # the share of the values that ringing at sharp edges may clip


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
        result = image.dct_compress(colours, keep=options.compress, channel_axis=2, **given)
        print(f"{name}: one coefficient for {result.ratio:.1f} pixels, PSNR {result.psnr:.1f} dB")
        return result.image, False
    if action == "kernel":
        kernel = read_numbers(options.kernel)
        kernel = kernel if options.kernel.suffix.lower() == ".npy" else kernel.T
        return image.convolve(colours, kernel, channel_axis=2, **given), bool(
            abs(kernel.sum()) < 1e-6 * abs(kernel).sum()
        )
    return getattr(image, action)(colours, *getattr(options, action), channel_axis=2, **given), action in (
        "highpass",
        "bandpass",
    )


def _save_png(target: Path, values: Any, picture: Picture, tolerated: float) -> None:
    """`values` is (rows, columns, channels). It warns if more than the `tolerated` share is clipped."""
    from PIL import Image

    original = np.atleast_3d(picture.frames[0])
    dtype, channels = original.dtype, original.shape[2]
    if not ((dtype == np.uint8 and channels <= 4) or (dtype == np.uint16 and channels == 1)):
        raise ValueError(
            f"has {channels} channel(s) of {dtype}, which this .png cannot hold; write .npy instead"
        )
    white, rounded = np.iinfo(dtype).max, values.round()
    pixels = rounded.clip(0, white).astype(dtype)
    if (clipped := np.count_nonzero(pixels != rounded)) > tolerated * pixels.size:
        warnings.warn(
            f"{clipped} values, from {values.min():.4g} to {values.max():.4g}, were clipped "
            f"to 0 to {white} in {target}; .npy would keep them",
            stacklevel=1,
        )
    settings: dict[str, Any] = {"icc_profile": picture.profile}
    if picture.transparent is not None:  # the same pixels, and no others, must have that colour
        key = np.array(picture.transparent, dtype)
        pixels[(pixels == key).all(axis=2), 0] ^= 1
        pixels[(original == key).all(axis=2)] = key
        settings["transparency"] = picture.transparent
    with replacing(target) as (draft,):
        Image.fromarray(pixels.reshape(picture.frames[0].shape)).save(draft, **settings)


def _convert(options: argparse.Namespace, source: Path, target: Path) -> None:
    picture = read_picture(source, options.max_pixels)
    pixels = picture.frames[0]
    planes = np.atleast_3d(pixels)
    colours, alpha = np.split(planes, [planes.shape[2] - (planes.shape[2] in (2, 4))], axis=2)
    result, is_signed = _apply(options, colours, source.name)
    result = np.concatenate([result, alpha], axis=2, dtype=result.dtype)
    if target.suffix.lower() == ".npy":
        action, given = _chosen(options)
        value = options.kernel.name if action == "kernel" else getattr(options, action)
        axes = ["row", "column", "channel"][: pixels.ndim]
        write_npy(
            target,
            [result.reshape(pixels.shape)],
            {"command": "image", "input": source.name, "sr": None, "axes": axes, action: value, **given},
        )
        return
    if is_signed and pixels.dtype.kind == "u":
        result[..., : colours.shape[2]] += (np.iinfo(pixels.dtype).max + 1) / 2
    _save_png(target, result, picture, 0 if options.kernel else _ORDINARY_OVERSHOOT)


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
        "--max-pixels",
        type=count,
        default=MAX_PIXELS,
        metavar="N",
        help=f"refuse larger images; default: {MAX_PIXELS}",
    )
