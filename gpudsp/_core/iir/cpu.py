"""Describes recursion.cpp in kernels/cpu."""

from ..engine.layout import Batch, View, items_of
from ..engine.program import Builder
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import INT64, POINTER, Struct
from .plan import RECURSION, Cascade, RecursionKernel, transition

RECURSIVE_FILTER = Struct(
    "RecursiveFilter", recursion=RECURSION, is_complex=INT64, coefficients=POINTER, transition=POINTER
)

_STRETCH = 2080  # not a power of two, so that the lanes' samples lie in different cache sets
_FEWEST_STRETCHES = 6  # fewer do not repay running twice


def recursion_kernel(extensions: Extensions, cascade: Cascade) -> RecursionKernel:
    extension = extensions.widest(cascade.precision)

    def bind(builder: Builder, batch: Batch, signals: View, states: View | None, results: View) -> None:
        length, has_few_rows = signals.shape[-1], 3 * items_of(batch) <= extension.lanes
        may_scan = has_few_rows and cascade.is_held and length >= _FEWEST_STRETCHES * _STRETCH
        across = transition(cascade, _STRETCH) if may_scan else None
        struct = template(
            RECURSIVE_FILTER,
            is_complex=cascade.dtype.kind == "c",
            coefficients=cascade.table(),
            transition=across,
        )
        Job(extension.module.recursive_filter, struct).launch(
            builder,
            (signals.slot, (states or results).slot, results.slot),
            recursion=cascade.packed(batch, signals, states, results, length if across is None else _STRETCH),
        )

    return bind
