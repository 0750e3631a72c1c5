"""Makes the operation for a traced function, and the entries that take it with any number of arrays."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..arrays.kinds import Array, DType
from ..axes.length_requests import with_lengths
from ..engine.route import Entry, Request
from ..frames.plan import Stft
from ..maths.precision import DOUBLE, SINGLE, precision_of
from ..synthesis.plan import Istft
from .graph import Draft, Graph, Op, Term
from .operation import OnEachFrame
from .plan import Axes, Ending, FrameFunction, steady_window
from .tracer import Traced


class _ManyArrays(Entry):
    takes_lazy_others = True


def entries_by_count(call_name: str, check: Callable[..., Request], most: int) -> dict[int, Entry]:
    """Return an entry for each number of arrays. ``check(arrays, *options)`` takes those as one tuple."""

    def check_so_many(count: int, *arguments: Any) -> Request:
        return check(arguments[:count], *arguments[count:])

    return {
        count: _ManyArrays(
            functools.partial(check_so_many, count),
            ("x", *["an array after x"] * (count - 1)),
            call_name if count == 1 else f"{call_name} of {count} arrays",
        )
        for count in range(1, most + 1)
    }


def common_dtype(dtypes: Sequence[DType]) -> DType:
    """Return the dtype as which one kernel can read all these signals."""
    if len(set(dtypes)) == 1:
        return dtypes[0]
    precision = DOUBLE if any(precision_of(dtype, SINGLE) == DOUBLE for dtype in dtypes) else SINGLE
    return precision.complex if any(dtype.kind == "c" for dtype in dtypes) else precision.real


def _over_the_frame_count(graph: Graph) -> Graph:
    draft = Draft(graph.nodes)
    share = 1 / draft.add(Op.FRAME_COUNT, 1)
    return draft.finished([Term(draft, result) * share for result in graph.results], graph.size)


def _as_a_spectrum(graph: Graph) -> Graph:
    draft = Draft(graph.nodes)
    parts = [*(Term(draft, result) for result in graph.results), draft.literal(0)]
    return draft.finished(parts[:2], graph.size)


def check_is_a_spectrum(size: int | None, bins: int) -> None:
    if size != bins:
        got = "no axis of bins" if size is None else size
        raise ValueError(f"a filter's function must return all {bins} bins of each frame, got {got}")


def function_operation(
    traced: Traced, ending: Ending, analysis: Stft, windows: Sequence[bytes], synthesis: Istft | None = None
) -> OnEachFrame:
    """A `SUM` becomes the mean. Each signal has one of the `windows`, and a filter needs the `synthesis`."""
    graph, ending_window = traced.graph, b""
    axes = Axes.VALUES_AND_FRAMES if traced.has_axis else Axes.FRAMES
    if ending == Ending.SUM:
        graph, axes = _over_the_frame_count(graph), Axes.VALUES if traced.has_axis else Axes.NONE
    if synthesis:
        check_is_a_spectrum(graph.size if traced.has_axis else None, analysis.bins)
        graph, ending_window = _as_a_spectrum(graph), steady_window(synthesis).tobytes()
    plan = FrameFunction(analysis, tuple(windows), graph, ending, synthesis, ending_window=ending_window)
    return OnEachFrame(plan, traced.inputs, traced.numbers, axes)


def function_request(operation: OnEachFrame, arrays: Sequence[Array], has_lengths: bool) -> Request:
    """Any lengths follow the signals among the `arrays`."""
    if not has_lengths:
        return Request(operation)
    plan = operation.plan
    analysis = plan.analysis._replace(framing=plan.analysis.framing._replace(is_ragged=True))
    ragged = replace(operation, plan=plan._replace(analysis=analysis))
    return with_lengths(Request(operation), ragged, arrays[0], arrays[len(plan.windows)])
