"""``gpudsp image``, which reads, changes and writes a stack one block of frames at a time."""

import argparse
import functools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._core.arrays.kinds import DType
from .._core.callers import warn_user
from ..image.responses import KINDS
from ..io.images import MAX_PIXELS, opened_picture, read_frames
from ..io.images.picture import Picture, Pixels, Stack
from ..io.images.writing import write_png, write_tiff
from ..io.writing import write_npy_frames
from .batch import for_each_file
from .image_actions import BALANCE, BANDS, ITERATIONS, PICTURES, WITH_A_KERNEL, Action, action_for, chosen
from .options import Commands, add_command, add_files, count, positive
from .report import progress

_ORDINARY_OVERSHOOT = 0.05  # Ringing at sharp edges may clip this share of the values.


def _check_fits_a_png(frame: Pixels, picture: Picture) -> None:
    """`frame` has the shape (rows, columns, channels)."""
    channels, instead = frame.shape[2], "which a .png cannot hold; write .npy or .tif instead"
    if picture.frame_count > 1:
        raise ValueError(f"has {picture.frame_count} frames, {instead}")
    if frame.dtype not in (np.uint8, np.uint16) or channels - len(picture.alphas) not in (1, 3):
        raise ValueError(f"has {channels} channel(s) of {frame.dtype}, {instead}")


def _blocks(picture: Picture, first: Pixels, frames_in_a_block: int, max_pixels: int) -> Iterator[Pixels]:
    """Yield (frames, rows, columns, channels). They must all be like the `first`, which is read already."""
    for start in range(0, picture.frame_count, frames_in_a_block):
        numbers = range(start, start + frames_in_a_block)
        block = first if numbers == range(1) else read_frames(picture, numbers, max_pixels)
        if block.shape[1:] != first.shape[1:]:
            raise ValueError(f"has frames of different shapes, {first.shape[1:]} and {block.shape[1:]}")
        if block.dtype != first.dtype:
            raise ValueError(f"has frames of different depths, {first.dtype} and {block.dtype}")
        yield block.reshape(*block.shape[:3], -1)


def _results(
    blocks: Iterable[Pixels], action: Action, stack: Stack, colours: Pixels, name: str
) -> Iterator[Pixels]:
    """Yield the floating frames that the action makes. Only the channels among the `colours` change."""
    in_a_block = stack.shape[len(stack.shape) - action.block_axes :]
    with progress(name, math.prod(stack.shape), "frame") as bar:
        for block in blocks:
            changed = action(block.take(colours, axis=-1).reshape(*in_a_block, *block.shape[1:3], -1))
            result = block.astype(changed.dtype)
            result[..., colours] = changed.reshape(*block.shape[:3], -1)
            yield from result
            bar.update(len(block))


def _levels(
    frames: Iterable[Pixels], dtype: DType, total: int, options: argparse.Namespace
) -> Iterator[Pixels]:
    """Round `total` frames to the `dtype`. Ringing at sharp edges may be clipped, but no more than that."""
    clipped, lowest, highest = 0, np.inf, -np.inf
    for number, values in enumerate(frames, 1):
        if values.dtype.kind == "c":
            raise ValueError("the result is complex, which only .npy can hold")
        if dtype.kind == "f":
            yield values.astype(dtype)
            continue
        rounded, limits = values.round(), np.iinfo(dtype)
        clipped += int(np.count_nonzero((rounded < limits.min) | (rounded > limits.max)))
        lowest, highest = min(lowest, values.min()), max(highest, values.max())
        problem = (
            f"{clipped} values, from {lowest:.4g} to {highest:.4g}, lie outside {limits.min} to {limits.max}"
        )
        if clipped > _ORDINARY_OVERSHOOT * total * values.size and not options.clip:
            raise ValueError(f"{problem}; write .npy to keep them, or give --clip")
        if number == total and clipped and _kernel_files(options) and not options.clip:
            warn_user(f"{problem}, and were clipped; .npy would keep them")
        yield rounded.clip(limits.min, limits.max).astype(dtype)


def _save_npy(
    options: argparse.Namespace,
    source: Path,
    target: Path,
    frames: Iterable[Pixels],
    shape: tuple[int, ...],
    has_channels: bool,
    action: Action,
) -> None:
    name, given = chosen(options)
    value = getattr(options, name).name if name in WITH_A_KERNEL else getattr(options, name)
    axes = ["frame"] * (len(shape) - 2 - has_channels) + ["row", "column"] + ["channel"] * has_channels
    settings = {
        "command": "image",
        "input": options.names[source].as_posix(),
        "sr": None,
        "axes": axes,
        name: value,
        **given,
    }

    def then_the_report() -> Iterator[Pixels]:
        yield from frames
        settings.update(action.finish(source.name))

    write_npy_frames(target, then_the_report(), shape, settings)


def _convert(options: argparse.Namespace, source: Path, target: Path) -> None:
    suffix = target.suffix.lower()
    with opened_picture(source) as picture:
        first = read_frames(picture, range(1), options.max_pixels)
        original = first.reshape(*first.shape[1:3], -1)
        if suffix == ".png":
            _check_fits_a_png(original, picture)
        in_a_row = Stack("Q", (picture.frame_count,)) if picture.frame_count > 1 else Stack("", ())
        stack = picture.stack or in_a_row
        action = action_for(options, stack)
        colours = np.delete(np.arange(original.shape[2]), [] if action.moves_alpha else list(picture.alphas))
        blocks = _blocks(
            picture, first, math.prod(stack.shape[::-1][: action.block_axes]), options.max_pixels
        )
        frames = _results(blocks, action, stack, colours, source.name)
        if suffix == ".npy":
            _save_npy(
                options, source, target, frames, (*stack.shape, *first.shape[1:]), first.ndim == 4, action
            )
            return
        if action.is_signed and first.dtype.kind == "u":
            grey = np.isin(range(original.shape[2]), colours) * (np.iinfo(first.dtype).max + 1.0) / 2
            frames = (frame + grey for frame in frames)
        frames = _levels(frames, first.dtype, picture.frame_count, options)
        if suffix == ".png":
            (pixels,) = frames
            write_png(target, pixels, original, picture)
        else:
            write_tiff(target, frames, picture, stack)
        action.finish(source.name)


def _kernel_files(options: argparse.Namespace) -> list[Path]:
    return [path for name in WITH_A_KERNEL if (path := getattr(options, name))]


def _run(options: argparse.Namespace) -> bool:
    chosen(options)
    convert = functools.partial(_convert, options)
    return for_each_file(options, {*PICTURES, ".npy"}, convert, _kernel_files(options))


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands, "image", "filter, restore or align images; frequencies are in cycles per pixel", _run
    )
    add_files(parser, (".png", ".npy", ".tif", ".tiff"))
    which = parser.add_mutually_exclusive_group(required=True)
    for name in BANDS:
        edges = ("LOW", "HIGH") if name.startswith("band") else ("CUTOFF",)
        which.add_argument(f"--{name}", type=positive, nargs=len(edges), metavar=edges)
    which.add_argument(
        "--kernel",
        type=Path,
        metavar="FILE",
        help="convolve with the numbers in a text file, a .npy or a grey image",
    )
    which.add_argument(
        "--compress", type=positive, metavar="FRACTION", help="keep this share of the DCT coefficients"
    )
    which.add_argument("--wiener", type=Path, metavar="PSF", help="undo the blur in this file, in one step")
    which.add_argument(
        "--deconvolve", type=Path, metavar="PSF", help="undo it by Richardson and Lucy's iteration"
    )
    which.add_argument("--register", action="store_true", help="align the frames of a stack with the first")
    parser.add_argument(
        "--balance", type=positive, help=f"of --wiener; more gives less noise; default: {BALANCE}"
    )
    parser.add_argument(
        "--iterations", type=count, metavar="N", help=f"of --deconvolve; default: {ITERATIONS}"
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
        "--clip", action="store_true", help="let a .png or .tif clip more than a twentieth of the values"
    )
    parser.add_argument(
        "--max-pixels",
        type=count,
        default=MAX_PIXELS,
        metavar="N",
        help=f"refuse larger frames or volumes; default: {MAX_PIXELS}",
    )
