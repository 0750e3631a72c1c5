"""A recursive filter that runs forwards and then backwards, as `filtfilt` does."""

import math
from dataclasses import dataclass

from ..arrays.kinds import Array
from ..axes.along import Chain
from ..axes.items import MOST_BATCH_AXES
from ..engine.batches import bind_flat
from ..engine.layout import View, batch_of
from ..engine.operation import Chunk, LazyGraph
from ..engine.program import Builder, Runner
from .plan import ZeroPhase, ZeroPhaseKernel


@dataclass(frozen=True)
class BothWays(Chain):
    """Its steps are those of the `plan`, for a backend that has no kernel for the whole."""

    plan: ZeroPhase

    @property
    def is_local(self) -> bool:
        return self.plan.cascade.memory() < math.inf

    def chunk_for(self, length: int, start: int, stop: int) -> Chunk:
        reach = int(self.plan.cascade.memory()) + self.plan.margin + 1
        begin = max(0, start - reach)
        return Chunk(slice(begin, stop + reach), slice(start - begin, stop - begin))

    def in_stages(self, graph: LazyGraph, x: Array, *others: Array) -> Array:
        remembers_long = self.plan.cascade.memory() > max(x.chunks[self.axis])
        return super().in_stages(graph, x) if remembers_long else None

    def bind_rows(self, builder: Builder, x: View, out: View) -> None:
        if kernel := builder.backend.kernel(self.plan):
            _bind_fused(builder, x, out, self.plan, kernel)
        else:
            builder.compute(super().compute, (x, out))

    def compute(self, runner: Runner, x: Array, out: Array) -> None:
        if runner.backend.kernel(self.plan):
            runner.run(self.bind_rows, (x, out))
        else:
            super().compute(runner, x, out)


def _bind_fused(builder: Builder, x: View, out: View, plan: ZeroPhase, kernel: ZeroPhaseKernel) -> None:
    cascade = plan.cascade
    if out.dtype.kind == "c" and cascade.parts == 1:
        x, out = x.parts(x.ndim - 1), out.parts(x.ndim - 1)
    batch = batch_of(x, x, out, (1, 1, 1))
    if len(batch) > MOST_BATCH_AXES:
        bind_flat(builder, _bind_fused, batch, (x, out), (1, 1), plan, kernel, batch_axes=MOST_BATCH_AXES)
        return
    states = builder.scratch(
        (*(axis.size for axis in batch), cascade.sections * cascade.order), cascade.dtype
    )
    batch = [axis._replace(second=stride) for axis, stride in zip(batch, states.strides, strict=False)]
    kernel(builder, batch, x, states, out)
