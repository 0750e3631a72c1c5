"""On a GPU the kernel of the DFT also does cosine and sine transforms, with other loaders and storers.

A long one of type 2 or 3 is a four-step DFT whose pass over the columns holds the coefficients.
"""

import functools

from ..engine.layout import View, contiguous_strides
from ..engine.program import Builder
from ..fft.cuda.transform import bind_passes, passes_for, transform_kernel
from ..fft.cuda.weigh import bind_row_copy
from ..fft.passes import Pass, Schedule, whole_pass
from ..fft.plan import RowKernel, Transform
from ..maths.transform_kinds import Kind
from ..targets.cuda.runtime import Runtime
from .plan import CosineTransform

_DFT_INSIDE = {Kind.DCT2: Kind.REAL_TO_HALF, Kind.DCT3: Kind.HALF_TO_REAL}


def cosine_kernel(runtime: Runtime, plan: CosineTransform) -> RowKernel:
    return functools.partial(_bind_cosine, runtime, plan.transform)


def _bind_cosine(runtime: Runtime, plan: Transform, builder: Builder, x: View, out: View) -> bool:
    if transform_kernel(runtime, plan)(builder, x, out):
        return True
    is_padded = x.shape[plan.axis] < plan.n
    if plan.kind not in _DFT_INSIDE or plan.kept or (is_padded and plan.kind == Kind.DCT3):
        return False
    # The scratch memory is allocated only once the passes are known to exist.
    layout = View(0, out.shape, contiguous_strides(out.shape), out.dtype)
    is_forward = plan.kind == Kind.DCT2
    reordering = whole_pass(plan, x, layout) if is_forward else whole_pass(plan, layout, out)
    steps = _passes(runtime, plan, *((layout, out) if is_forward else (x, layout)))
    if not (reordering and steps):
        return False
    reordered = builder.scratch(out.shape, out.dtype)
    if is_forward:
        _bind_reordering(runtime, builder, reordering, plan, (x.buffer, reordered.buffer))
        bind_passes(runtime, builder, steps, reordered, out, plan)
    else:
        bind_passes(runtime, builder, steps, x, reordered, plan)
        _bind_reordering(runtime, builder, reordering, plan, (reordered.buffer, out.buffer))
    return True


def _passes(runtime: Runtime, plan: Transform, x: View, out: View) -> Schedule | None:
    """Return the passes between reordered rows and their coefficients."""
    dft = Transform(_DFT_INSIDE[plan.kind], plan.n, plan.axis, plan.precision, scale=plan.scale)
    whole = whole_pass(dft, x, out)
    steps = whole and passes_for(runtime, plan.precision, whole)
    if not steps or len(steps.passes) == 1:
        return None
    kinds = {Kind.JOIN_HALF: Kind.JOIN_COSINES, Kind.PART_HALF: Kind.PART_COSINES}
    passes, index = list(steps.passes), -1 if plan.kind == Kind.DCT2 else 0
    passes[index] = passes[index]._replace(
        kind=kinds[passes[index].kind], sine=plan.sine, first_weight=plan.first_weight
    )
    return steps._replace(passes=tuple(passes))


def _bind_reordering(
    runtime: Runtime, builder: Builder, job: Pass, plan: Transform, buffers: tuple[int, int]
) -> None:
    constants = {"REAL": plan.precision.c_name, "RESTORES": plan.kind == Kind.DCT3}
    bind_row_copy(runtime, builder, "dct/reorder", constants, job, buffers)
