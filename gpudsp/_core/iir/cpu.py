"""Describes recursion.cpp in kernels/cpu."""

from ..engine.layout import Batch, View, items_of
from ..engine.program import Builder
from ..targets.cpu.extension import Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import INT64, POINTER, Struct
from .plan import RECURSION, Cascade, RecursionKernel
from .transitions import transition

RECURSIVE_FILTER = Struct(
    "RecursiveFilter", recursion=RECURSION, is_complex=INT64, coefficients=POINTER, transition=POINTER
)

_SEGMENT = 2080  # It is no power of two, so that the lanes' samples lie in different cache sets.
_FEWEST_SEGMENTS = 6  # Fewer segments do not repay running twice.


def recursion_kernel(extensions: Extensions, cascade: Cascade) -> RecursionKernel:
    extension = extensions.widest(cascade.precision)

    def bind(builder: Builder, batch: Batch, signals: View, states: View | None, results: View) -> None:
        length, has_few_rows = signals.shape[-1], 3 * items_of(batch) <= extension.lanes
        may_scan = has_few_rows and cascade.is_held and length >= _FEWEST_SEGMENTS * _SEGMENT
        across = transition(cascade, _SEGMENT) if may_scan else None
        struct = template(
            RECURSIVE_FILTER,
            is_complex=cascade.dtype.kind == "c",
            coefficients=cascade.table(),
            transition=across,
        )
        Job(extension.module.recursive_filter, struct).launch(
            builder,
            (signals.buffer, (states or results).buffer, results.buffer),
            recursion=cascade.packed(batch, signals, states, results, length if across is None else _SEGMENT),
        )

    return bind
