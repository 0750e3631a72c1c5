"""Launches kernels/cuda/loss.cu."""

from ...plans.backward import Sum
from ...plans.hardware import WARP
from ...plans.layout import View
from ...plans.loss import Loss
from ..program import Builder
from .runtime import Runtime, by_value
from .weights import contiguous

_THREADS = WARP * len(Sum)


def bind_loss(
    runtime: Runtime, builder: Builder, sums: View, gradient: View | None, out: View, plan: Loss
) -> None:
    resolutions, signals, _ = sums.shape
    constants = {
        "REAL": plan.precision.c_name,
        "BLOCK_THREADS": _THREADS,
        "RESOLUTIONS": resolutions,
        "PULLS_BACK": gradient is not None,
    }
    weights = plan.weights()
    packed = by_value(weights[:, 0].tobytes() + weights[:, 1:].tobytes())
    slots = contiguous(builder, sums).slot, builder.slot_of(gradient), out.slot
    runtime.compile("loss", constants, _THREADS).launch(builder, 1, slots, packed, signals)
