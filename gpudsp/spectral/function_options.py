"""What the ways to run a frame function share: its operation under an STFT's settings, and its inputs."""

from collections.abc import Mapping
from typing import Any

from .._core.arrays.kinds import ArrayLike, DType
from .._core.engine.time_axis import viewable
from .._core.functions.operation import OnEachFrame
from .._core.functions.plan import Ending
from .._core.functions.requests import function_operation
from .._core.functions.tracer import PerFrame, Traced, check_per_frame
from .options import StftSettings


def operation_under(
    options: StftSettings, traced: Traced, ending: Ending, dtype: DType, signals: int
) -> OnEachFrame:
    """Return the operation for so many `signals` of this `dtype`."""
    analysis = options.forward_plan(dtype)
    synthesis = options.inverse_plan(analysis.bins, dtype) if ending == Ending.FILTER else None
    return function_operation(traced, ending, analysis, [options.window.raw] * signals, synthesis)


def varying_inputs(inputs: Mapping[str, Any]) -> dict[str, ArrayLike]:
    """Return the arrays of the inputs that are marked by `per_frame`."""
    varying = {
        name: viewable(each.array, name) for name, each in inputs.items() if isinstance(each, PerFrame)
    }
    for name, array in varying.items():
        check_per_frame(array, name)
    return varying
