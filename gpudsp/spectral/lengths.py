"""The ways into a short-time function: with time last, with time along another axis, and with lengths."""

from dataclasses import replace
from typing import Any

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.kinds import Array, ArrayLike
from .._core.axes.length_requests import check_early, with_lengths
from .._core.engine.operation import Operation
from .._core.engine.route import Entry, Options, Request, Result, variant
from .._core.engine.time_axis import along, with_time_last
from .._core.frames.spectrogram import OnFrames


def _frame_width(operation: Operation) -> int:
    assert isinstance(operation, OnFrames)
    return operation.plan.framing.width


class ShortTimeEntries:
    """All of them, made from the `plain` one."""

    def __init__(self, plain: Entry) -> None:
        def check(x: Array, lengths: Array, *rest: Any) -> Request:
            *plain_rest, fill = rest
            request = plain.check(x, *plain_rest)
            assert isinstance(request.operation, OnFrames)
            fill = arguments.real("fill", fill, must_be_finite=False)
            return with_lengths(request, replace(request.operation.ragged(), fill=fill), x, lengths)

        self.plain, self.by_default = plain, with_time_last(plain, _frame_width)
        self._ragged = variant(plain, "with lengths", check, (plain.names[0], "lengths", *plain.names[1:]))

    def with_lengths(
        self, x: ArrayLike, lengths: ArrayLike, rest: Options, fill: Option = 0.0, out: ArrayLike = None
    ) -> Any:
        """The `rest` are the plain entry's other arrays and its options. The lengths may be None."""
        if lengths is None:
            return self.plain(x, *rest, out=out)
        check_early(lengths, x)
        return self._ragged(x, lengths, *rest, fill, out=out)

    def in_general(  # type: ignore[type-var]
        self, x: ArrayLike, options: Options, axis: Option, lengths: ArrayLike, fill: Option, out: ArrayLike
    ) -> Result:
        result: Result = along(
            axis, False, lambda rows, out: self.with_lengths(rows, lengths, options, fill, out), x, out
        )
        return result
