"""What is done to signals and frames before the window, by array operations, and the adjoints of that."""

import numpy as np

from ..arrays.host import host_array, to_host
from ..arrays.kinds import Array
from ..arrays.transfers import upload
from ..axes.padding import fitted
from ..engine.program import Runner
from ..maths.twiddles import Table
from .plan import DITHER_SPREAD, Framing, Stft, scrambled

# In a longer frame the lowest bins are so narrow that the rounding of a large mean would show in them.
_LONGEST_ROUGH_MEAN = 2048


def emphasised(runner: Runner, x: Array, plan: Stft) -> Array:
    """Pre-emphasise `x`, and cut or pad it to the framing's `fixed_length`."""
    framing = plan.framing
    if framing.fixed_length:
        x = fitted(runner, x, x.ndim - 1, framing.fixed_length)
    if not framing.emphasis:
        return x
    result = x.astype(plan.precision.like(x.dtype))
    result[..., 1:] -= framing.emphasis * result[..., :-1]
    return result


def undo_emphasis(gradient: Array, share: float) -> None:
    """Apply the adjoint of taking from each sample a share of the one before."""
    if share:
        gradient[..., :-1] -= share * gradient[..., 1:]


def _dither(framing: Framing, frames: int) -> Table:
    """Return the noise that kernels/common/frames/clip.h adds to so many frames."""
    keys = scrambled(np.arange(frames, dtype=np.uint32) + np.uint32(framing.seed % 2**32))
    bits = scrambled(keys[:, None] + np.arange(framing.width, dtype=np.uint32))
    return np.asarray(
        (bits[..., None].view(np.uint8).sum(axis=-1) - 510.0) * (framing.dither / DITHER_SPREAD)
    )


def conditioned(runner: Runner, frames: Array, plan: Stft) -> Array:
    framing = plan.framing
    if framing.dither:
        frames = frames + runner.table_on_a_device(_dither, plan.precision.real, framing, frames.shape[-2])
    if plan.detrend:
        frames = _detrended(runner, frames, plan)
    if not framing.frame_emphasis:
        return frames
    earlier = runner.xp.concatenate([frames[..., :1], frames[..., :-1]], axis=-1)
    return frames - framing.frame_emphasis * earlier


def unconditioned(runner: Runner, gradient: Array, plan: Stft) -> Array:
    """Apply the adjoint of `conditioned`. This overwrites `gradient`."""
    if share := plan.framing.frame_emphasis:
        gradient[..., 0] *= 1 - share
        undo_emphasis(gradient, share)
    return _detrended(runner, gradient, plan) if plan.detrend else gradient


def _detrended(runner: Runner, frames: Array, plan: Stft) -> Array:
    if callable(plan.detrend):
        changed = host_array(plan.detrend(np.array(to_host(frames))), "the result of detrend")
        if changed.shape != frames.shape:
            raise ValueError(
                f"detrend must keep the shape {frames.shape} of the segments, got {changed.shape}"
            )
        changed = changed.astype(frames.dtype)
        return changed if runner.xp is np else upload(runner.xp, changed)
    frames = frames - frames.mean(axis=-1, keepdims=True)
    if plan.framing.width > _LONGEST_ROUGH_MEAN:
        frames -= frames.mean(axis=-1, keepdims=True)
    if plan.detrend == "linear" and plan.framing.width > 1:
        ramp = runner.table(unit_ramp, plan.precision.real, plan.framing.width)
        frames -= (frames * ramp).sum(axis=-1, keepdims=True) * ramp
    return frames


def unit_ramp(width: int) -> Table:
    ramp = np.arange(width) - (width - 1) / 2
    return np.asarray(ramp / np.linalg.norm(ramp))
