"""Launches kernels/cuda/peaks.cu and cepstrum.cu."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays.kinds import Array
from ...cache import cached
from ...plans.bands import GROUP_BYTES, in_groups
from ...plans.cepstrum import Cosines
from ...plans.factors import ceil_div
from ...plans.layout import View
from ...plans.structs import packed_number
from ...plans.twiddles import Table
from ..base import Kernel
from ..program import Builder
from .runtime import Compiled, Runtime, by_value

_THREADS, _FRAMES = 128, 32  # of a block
_LEAST_SHARE, _MOST_SHARES = 1 << 13, 512  # of a signal's decibels, in which one block looks for the loudest


def _basis(plan: Cosines) -> Table:
    return np.swapaxes(in_groups(plan.basis(), plan.precision.real.itemsize), 0, 1)


@dataclass(frozen=True)
class _CepstrumKernel:
    plan: Cosines
    find_peaks: Compiled | None
    cepstrum: Compiled
    basis: Array

    def __call__(self, builder: Builder, decibels: View, out: View) -> None:
        signals, frames = math.prod(decibels.shape[:-2]), decibels.shape[-2]
        peaks, shares, size = decibels, 0, frames * self.plan.bands
        if self.find_peaks:
            shares = min(ceil_div(size, _LEAST_SHARE), _MOST_SHARES)
            peaks = builder.scratch((signals, shares), decibels.dtype)
            self.find_peaks.launch(builder, signals * shares, (decibels.slot, peaks.slot), size, shares)
        self.cepstrum.launch(
            builder,
            signals * ceil_div(frames, _FRAMES),
            (decibels.slot, peaks.slot, out.slot),
            self.basis,
            frames,
            self.plan.coefficients,
            shares,
            by_value(packed_number(self.plan.depth or 0)),
        )


@cached
def cepstrum_kernel(runtime: Runtime, plan: Cosines) -> Kernel | None:
    real = plan.precision.real
    shared_bytes = _FRAMES * (ceil_div(plan.bands * real.itemsize, GROUP_BYTES) | 1) * GROUP_BYTES
    if shared_bytes + _THREADS * real.itemsize > runtime.hardware.shared_per_block:
        return None
    constants = {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS}
    return _CepstrumKernel(
        plan,
        None if plan.depth is None else runtime.compile("peaks", constants, _THREADS),
        runtime.compile(
            "cepstrum", constants | {"FRAMES": _FRAMES, "BANDS": plan.bands}, _THREADS, shared_bytes
        ),
        runtime.table(_basis, real, plan),
    )
