"""Launches kernels/cuda/filters/survey.cu and repair.cu."""

import functools
import math

import numpy as np

from ...engine.layout import BatchAxis, View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...targets.cuda.runtime import Runtime, by_value
from ..plan import PlaneFilter, Repair, RepairKernel, packed_filtering

_THREADS = 256
_LEAST_SHARE, _MOST_SHARES = 1 << 12, 1024  # One block takes each share of an item's samples.


def repair_kernel(runtime: Runtime, plan: Repair) -> RepairKernel:
    return functools.partial(_bind_repair, runtime, plan.filter, plan.keeps_sign)


def _bind_repair(
    runtime: Runtime, plan: PlaneFilter, keeps_sign: bool, builder: Builder, x: View, taps: View, out: View
) -> None:
    items, constants = x.shape[0], {"REAL": plan.precision.c_name, "BLOCK_THREADS": _THREADS}
    shares = min(ceil_div(math.prod(x.shape[1:]), _LEAST_SHARE), _MOST_SHARES)
    batch = [BatchAxis(items, x.strides[0], 0, out.strides[0])]
    job = by_value(packed_filtering(batch, plan.extents, x, out))
    surveys = builder.scratch((items, shares, 2), np.dtype(np.uint32))
    survey = runtime.compile("filters/survey", constants, _THREADS)
    repair = runtime.compile("filters/repair", constants | {"KEEPS_SIGN": keeps_sign}, _THREADS)
    survey.launch(builder, items * shares, (x.buffer, surveys.buffer), job, shares)
    repair.launch(builder, items * shares, (x.buffer, surveys.buffer, taps.buffer, out.buffer), job, shares)
