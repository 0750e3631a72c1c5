"""Launches trend_sums.cu and cut_frames.cu in kernels/cuda/frames."""

import functools

import numpy as np

from ...engine.layout import View
from ...engine.per_element import bind_per_element
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...targets.cuda.block_kernel import sample_constants
from ...targets.cuda.runtime import Runtime, by_value
from ..plan import TRENDS, FrameCutter, FrameCutterKernel, Stft
from .sums import bind_sum_of_runs

_THREADS, _SHARE = 256, 1 << 14  # A block sums at least so many of a frame's samples.
_BLOCKS_TO_FILL = 8  # Frames are shared out until each SM has so many blocks.


def cutter_kernel(runtime: Runtime, plan: FrameCutter) -> FrameCutterKernel | None:
    framing = plan.stft.framing
    if framing.dither or framing.frame_emphasis or plan.stft.detrend not in TRENDS:
        return None
    return functools.partial(_bind_cutter, runtime, plan.stft)


def _bind_cutter(
    runtime: Runtime, plan: Stft, builder: Builder, signals: View, window: View, frames: View
) -> None:
    framing = plan.framing.packed(signals, signals.shape[0], signals.strides[0])
    trends = _bind_trends(runtime, plan, builder, signals, frames, framing) if plan.detrend else window
    views = signals, window, trends, frames
    bind_per_element(builder, "frames/cut_frames", views, framing, DETRENDS=bool(plan.detrend))


def _bind_trends(
    runtime: Runtime, plan: Stft, builder: Builder, signals: View, frames: View, framing: bytes
) -> View:
    """Return each frame's mean and slope, (signals, frames, their parts)."""
    count, each, width = frames.shape
    numbers, double = 4 if frames.dtype.kind == "c" else 2, np.dtype(float)
    to_fill = ceil_div(runtime.hardware.multiprocessors * _BLOCKS_TO_FILL, count * each)
    shares = min(ceil_div(width, _SHARE), to_fill)
    trends = builder.scratch((count, each, numbers), double)
    sums = trends if shares == 1 else builder.scratch((count * each, shares, numbers), double)
    constants = {
        "REAL": plan.precision.c_name,
        **sample_constants(signals.dtype),
        "BLOCK_THREADS": _THREADS,
        "IS_LINEAR": plan.detrend == "linear",
    }
    runtime.compile("frames/trend_sums", constants, _THREADS).launch(
        builder, count * each * shares, (signals.buffer, sums.buffer), by_value(framing), width, shares
    )
    if shares > 1:
        bind_sum_of_runs(runtime, builder, sums, trends)
    return trends
