"""Describes recursion.cpp in kernels/cpu."""

import numpy as np

from ..cache import cached
from ..engine.layout import Batch, View, items_of
from ..engine.program import Builder
from ..maths.precision import DOUBLE
from ..maths.twiddles import Table
from ..targets.cpu.extension import Extension, Extensions
from ..targets.cpu.jobs import Job, template
from ..targets.structs import INT64, POINTER, Struct
from .plan import RECURSION, Cascade, RecursionKernel
from .transitions import in_its_precision, transition

RECURSIVE_FILTER = Struct(
    "RecursiveFilter", recursion=RECURSION, is_complex=INT64, coefficients=POINTER, transition=POINTER
)

_SEGMENT = 2080  # It is no power of two, so that the lanes' samples lie in different cache sets.
_FEWEST_SEGMENTS = 6  # Fewer segments do not repay running twice.


@cached
def _transition(extension: Extension, cascade: Cascade) -> Table | None:
    """Only a high order with crowded poles needs more digits than the extension has."""
    coefficients = cascade.table().astype(DOUBLE.like(cascade.dtype)).tobytes()
    shape, size = (cascade.sections, cascade.order, cascade.parts), cascade.state_reals
    wide = extension.in_double.module.state_transition(coefficients, *shape, _SEGMENT)
    if wide is None:
        return transition(cascade, _SEGMENT)
    return in_its_precision(cascade, np.frombuffer(wide).reshape(size, size, 2))


def recursion_kernel(extensions: Extensions, cascade: Cascade) -> RecursionKernel:
    extension = extensions.widest(cascade.precision)

    def bind(builder: Builder, batch: Batch, signals: View, states: View | None, results: View) -> None:
        length, has_few_rows = signals.shape[-1], 3 * items_of(batch) <= extension.lanes
        may_scan = has_few_rows and cascade.is_held and length >= _FEWEST_SEGMENTS * _SEGMENT
        across = _transition(extension, cascade) if may_scan else None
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
