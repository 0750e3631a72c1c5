"""What ``gpudsp image`` can do to a stack, one block of frames at a time."""

import argparse
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import image
from .._core.callers import warn_user
from ..image.restoration import unit_psf
from ..io.images import load_image
from ..io.images.picture import Pixels, Stack
from .parameters import read_numbers
from .report import harmless

BANDS = ("lowpass", "highpass", "bandpass", "bandstop")
WITH_A_KERNEL = ("kernel", "wiener", "deconvolve")
PICTURES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".pgm", ".ppm", ".gif", ".jp2"}
BALANCE, ITERATIONS = 0.01, 50
_APPLIES_TO = {
    "kind": BANDS,
    "order": BANDS,
    "boundary": (*BANDS, *WITH_A_KERNEL, "register"),
    "block": ("compress",),
    "balance": ("wiener",),
    "iterations": ("deconvolve",),
}
_WEAK_SCORE = 0.3  # Unrelated frames can score so much.


def chosen(options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """Return the action's name, and the options that were given for it."""
    name = next(name for name in (*BANDS, *WITH_A_KERNEL, "compress", "register") if getattr(options, name))
    given = {option: getattr(options, option) for option in _APPLIES_TO if getattr(options, option)}
    if unused := [option for option in given if name not in _APPLIES_TO[option]]:
        raise ValueError(f"--{unused[0]} does not apply to --{name}")
    return name, given


class Action(ABC):
    """A block is the frames along the stack's last `block_axes` axes. The blocks come in order."""

    block_axes = 0
    is_signed = False  # It takes the mean away, so zero should be drawn as grey.
    moves_alpha = False

    @abstractmethod
    def __call__(self, block: Pixels) -> Pixels:
        """Return the result for a block (..., rows, columns, channels)."""

    def finish(self, name: str) -> dict[str, Any]:
        """Report on the whole stack, and return what belongs among its settings."""
        return {}


class _Filter(Action):
    def __init__(self, function: Callable[..., Pixels], is_signed: bool, depth_axes: int = 0) -> None:
        """The block of a volume has `depth_axes` axes of frames, of which the first is the depth."""
        self._function, self.is_signed, self.block_axes = function, is_signed, depth_axes

    def __call__(self, block: Pixels) -> Pixels:
        return self._function(block, axes=(0, -3, -2) if self.block_axes else (-3, -2))


class _Compression(Action):
    def __init__(self, **options: Any) -> None:
        self._options = options
        self._figures: list[tuple[float, float]] = []

    def __call__(self, block: Pixels) -> Pixels:
        result = image.dct_compress(block, channel_axis=-1, **self._options)
        self._figures.append((float(result.ratio), float(result.psnr)))
        return result.image

    def finish(self, name: str) -> dict[str, Any]:
        ratio, psnr = np.mean(self._figures, axis=0)
        print(f"{harmless(name)}: one coefficient for {ratio:.1f} pixels, PSNR {psnr:.1f} dB")
        return {}


class _Registration(Action):
    """Aligns along the stack's first axis. The depths and colours of a time share one shift."""

    moves_alpha = True

    def __init__(self, stack: Stack, **options: Any) -> None:
        if math.prod(stack.shape[:1]) < 2:
            raise ValueError("has one frame, and --register aligns the frames of a stack")
        self.block_axes, self._options = len(stack.shape) - 1, options
        self._reference: Pixels | None = None
        self._shifts: list[list[float]] = []
        self._scores: list[float] = []

    def __call__(self, block: Pixels) -> Pixels:
        planes = np.moveaxis(block, -1, 0).reshape(-1, *block.shape[-3:-1])
        if self._reference is None:
            self._reference = planes
        shift, score = image.phase_correlate(self._reference, planes, channel_axis=0, return_score=True)
        if np.isnan(score):
            raise ValueError(f"frame {len(self._shifts)} holds NaN or infinity, so it cannot be aligned")
        self._shifts.append(shift.astype(float).round(3).tolist())
        self._scores.append(round(float(score), 3))
        return image.shift(block, -shift, axes=(-3, -2), **self._options)

    def finish(self, name: str) -> dict[str, Any]:
        furthest = np.linalg.norm(self._shifts, axis=1).max()
        print(f"{harmless(name)}: the frames had moved by up to {furthest:.2f} pixels")
        if weak := [frame for frame, score in enumerate(self._scores) if score < _WEAK_SCORE]:
            warn_user(f"{len(weak)} frame(s), from frame {weak[0]} on, hardly match the first")
        return {"shifts": self._shifts, "scores": self._scores}


def _read_kernel(path: Path) -> Pixels:
    if path.suffix.lower() not in PICTURES:
        numbers = read_numbers(path)
        return numbers if path.suffix.lower() == ".npy" else numbers.T
    frames = load_image(path, all_frames=True)
    if frames.ndim == 4:
        raise ValueError(f"{path} must be grey to serve as a kernel, but has {frames.shape[3]} channels")
    return frames if len(frames) > 1 else frames[0]


def _with_a_kernel(name: str, path: Path, given: dict[str, Any], stack: Stack) -> Action:
    kernel, depth_axes = _read_kernel(path), 0
    if kernel.ndim == 3:
        if not stack.shape:
            raise ValueError(f"has one frame, but {path} has three axes, which is for a volume")
        depth_axes = len(stack.axes) - stack.axes.index("Z") if "Z" in stack.axes else 1
    if name == "kernel":
        is_signed = bool(abs(kernel.sum()) < 1e-6 * abs(kernel).sum())
        return _Filter(partial(image.convolve, kernel=kernel, **given), is_signed, depth_axes)
    psf, boundary = unit_psf(kernel), given.get("boundary", "reflect")
    restore: Callable[..., Pixels] = (
        partial(image.wiener, balance=given.get("balance", BALANCE))
        if name == "wiener"
        else partial(image.richardson_lucy, num_iter=given.get("iterations", ITERATIONS))
    )
    return _Filter(partial(restore, psf=psf, boundary=boundary), False, depth_axes)


def action_for(options: argparse.Namespace, stack: Stack) -> Action:
    name, given = chosen(options)
    value = getattr(options, name)
    if name == "compress":
        return _Compression(keep=value, **given)
    if name == "register":
        return _Registration(stack, **given)
    if name in WITH_A_KERNEL:
        return _with_a_kernel(name, value, given, stack)
    edges = dict(zip(("low", "high") if len(value) == 2 else ("cutoff",), value, strict=True))
    return _Filter(partial(getattr(image, name), **edges, **given), name in ("highpass", "bandpass"))
