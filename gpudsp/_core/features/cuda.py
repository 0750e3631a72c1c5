"""Launches the kernels that put a floor under levels: peaks.cu, raise_to_floor.cu and cepstrum.cu."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays.kinds import Array
from ..cache import cached
from ..engine.layout import BatchAxis, View
from ..engine.program import Builder
from ..frames.cuda.bands import GROUP_BYTES, in_groups
from ..frames.cuda.stft import stft_kernel
from ..frames.plan import Extras, StftKernel
from ..maths.factors import ceil_div
from ..maths.twiddles import Table
from ..targets.cuda.runtime import Compiled, Runtime, by_value
from ..targets.structs import packed_number
from .plan import CepstralBasis, CepstrumKernel, FlooredStft, Loudest, LoudestKernel

_THREADS, _FRAMES = 128, 32  # A block has so many threads, and takes so many frames.
# One block looks for the loudest in each share of a signal's decibels.
_LEAST_SHARE, _MOST_SHARES = 1 << 13, 512


def _basis(plan: CepstralBasis) -> Table:
    return np.swapaxes(in_groups(plan.basis(), plan.precision.real.itemsize), 0, 1)


def _bind_peaks(find_peaks: Compiled, builder: Builder, levels: View) -> View:
    signals, size = math.prod(levels.shape[:-2]), math.prod(levels.shape[-2:])
    shares = min(ceil_div(size, _LEAST_SHARE), _MOST_SHARES)
    peaks = builder.scratch((signals, shares), levels.dtype)
    find_peaks.launch(builder, signals * shares, (levels.buffer, peaks.buffer), size, shares)
    return peaks


def loudest_kernel(runtime: Runtime, plan: Loudest) -> LoudestKernel:
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS}
    return partial(_bind_peaks, runtime.compile("features/peaks", constants, _THREADS))


def floored_stft_kernel(runtime: Runtime, floored: FlooredStft) -> StftKernel | None:
    plan, depth = floored
    analyse = stft_kernel(runtime, plan)
    if analyse is None:
        return None
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS}
    find_peaks = loudest_kernel(runtime, Loudest(plan.precision))
    raise_to_floor = runtime.compile("features/raise_to_floor", constants, _THREADS)

    def bind(builder: Builder, batch: BatchAxis, signals: View, extras: Extras, levels: View) -> None:
        analyse(builder, batch, signals, extras, levels)
        peaks = find_peaks(builder, levels)
        arguments = math.prod(levels.shape[-2:]), peaks.shape[1], by_value(packed_number(depth))
        raise_to_floor.launch(builder, math.prod(peaks.shape), (peaks.buffer, levels.buffer), *arguments)

    return bind


@dataclass(frozen=True)
class _CepstrumKernel:
    plan: CepstralBasis
    find_peaks: LoudestKernel | None
    cepstrum: Compiled
    basis: Array

    def __call__(self, builder: Builder, decibels: View, out: View) -> None:
        signals, frames = math.prod(decibels.shape[:-2]), decibels.shape[-2]
        peaks = self.find_peaks(builder, decibels) if self.find_peaks else None
        self.cepstrum.launch(
            builder,
            signals * ceil_div(frames, _FRAMES),
            (decibels.buffer, builder.buffer_of(peaks), out.buffer),
            self.basis,
            frames,
            self.plan.coefficients,
            peaks.shape[1] if peaks else 0,
            by_value(packed_number(self.plan.depth or 0)),
        )


@cached
def cepstrum_kernel(runtime: Runtime, plan: CepstralBasis) -> CepstrumKernel | None:
    real = plan.precision.real
    shared_bytes = _FRAMES * (ceil_div(plan.bands * real.itemsize, GROUP_BYTES) | 1) * GROUP_BYTES
    if shared_bytes + _THREADS * real.itemsize > runtime.hardware.shared_per_block:
        return None
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS}
    return _CepstrumKernel(
        plan,
        None if plan.depth is None else loudest_kernel(runtime, Loudest(plan.precision)),
        runtime.compile(
            "features/cepstrum", constants | {"FRAMES": _FRAMES, "BANDS": plan.bands}, _THREADS, shared_bytes
        ),
        runtime.table(_basis, real, plan),
    )
