"""Signals whose time is not the last axis: those that the user says so of, and those that look so."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Option
from ..arrays.contexts import context_of
from ..arrays.kinds import Array, ArrayLike, Shape, device_backend, is_jax, is_labelled, is_lazy, is_tensor
from .operation import Operation
from .route import Entry, Example, Options, Request, variant

_MOST_CHANNELS, _LEAST_SAMPLES, _LEAST_RATIO = 128, 100, 16
ABOVE_ANY_CHANNELS = _MOST_CHANNELS + 1  # As the least of samples, it doubts every short last axis.


class _ByDefault(IntEnum):
    """An axis that the user has not given. PyTorch's compiler knows enums, and no other subclass of int."""

    LAST = -1

    def __repr__(self) -> str:
        return str(self)


LAST = _ByDefault.LAST


def is_time_first(shape: Shape, least_samples: int) -> bool:
    """Return whether the last axis is too short to be time and another far longer, as in soundfile's."""
    if (
        len(shape) < 2
        or type(shape[-1]) is not int
        or not 0 < shape[-1] < min(least_samples, _MOST_CHANNELS + 1)
    ):
        return False
    return any(type(size) is int and size >= max(_LEAST_SAMPLES, _LEAST_RATIO * shape[-1]) for size in shape)


def refuse_time_first(shape: Shape, least_samples: int, cure: str | None = None) -> None:
    if is_time_first(shape, least_samples):
        cure = cure or f"pass axis={int(np.argmax(shape))}, or axis=-1 if the signals really are so short"
        raise ValueError(
            f"x has the shape {shape}, so its last axis seems to be channels and not time; {cure}"
        )


def with_time_last(plain: Entry, least_samples: Callable[[Operation], int]) -> Entry:
    """Return the entry for calls that give no axis. A signal of under `least_samples` makes little sense."""

    def check(x: Array, *rest: Any) -> Request:
        request = plain.check(x, *rest)
        least, suits = least_samples(request.operation), request.suits
        refuse_time_first(x.shape, least)

        def still_suits(shape: Shape, *others: Shape) -> bool:
            return bool(suits and not is_time_first(shape, least) and suits(shape, *others))

        return request._replace(suits=still_suits)

    return variant(plain, "with time last", check, plain.names)


def _moved(x: ArrayLike, source: int, destination: int) -> ArrayLike:
    """Return a view of the same kind, with one axis moved."""
    if is_tensor(x):
        return x.movedim(source, destination)
    order = list(range(x.ndim))
    order.insert(destination % x.ndim, order.pop(source))
    return x.transpose(*(x.dims[axis] for axis in order)) if is_labelled(x) else x.transpose(order)


def viewable(x: ArrayLike, name: str) -> ArrayLike:
    """Return `x` as an array with a shape, a dtype and views. Its kind stays, if it has those."""
    if (
        is_tensor(x)
        or isinstance(x, np.ndarray)
        or is_lazy(x)
        or device_backend(x)
        or is_jax(x)
        or is_labelled(x)
    ):
        return x
    with context_of(x) as context:
        return context.take_out(x) if name == "out" else context.take(x, name)


def along(
    axis: Option, keeps_axis: bool, call: Callable[..., Any], x: ArrayLike, out: ArrayLike = None
) -> Any:
    """``call(x, out=out)``, with time moved from `axis` to the end. With `keeps_axis` it is moved back."""
    if type(axis) in (int, _ByDefault) and axis == -1:
        return call(x, out=out)
    is_example = type(x) is Example
    x = viewable(x.array if is_example else x, "x")
    if isinstance(axis, str) and is_labelled(x):
        axis = x.get_axis_num(axis)
    axis = arguments.axis_index(axis, x.ndim) - x.ndim
    if is_example:
        return call(Example(_moved(x, axis, -1)), out=out)._replace(around=partial(along, axis, keeps_axis))
    if not keeps_axis:
        return call(_moved(x, axis, -1), out=out)
    if out is None:
        return _moved(call(_moved(x, axis, -1), out=None), -1, axis)
    target = viewable(out, "out")
    call(_moved(x, axis, -1), out=_moved(target, axis, -1) if target.ndim >= -axis else target)
    return out


def both_along(
    axis: Option,
    keeps_axis: bool,
    call: Callable[..., Any],
    x: ArrayLike,
    y: ArrayLike,
    out: ArrayLike = None,
) -> Any:
    """``call(x, y, out=out)``, as `along` makes it for one signal."""

    def on_rows(rows: ArrayLike, out: ArrayLike) -> Any:
        return along(axis, False, partial(call, rows), y, out)

    result = along(axis, keeps_axis, on_rows, x, out)
    return result._replace(around=partial(both_along, axis, keeps_axis)) if type(x) is Example else result


class TimeEntries:
    """Runs an entry on signals whose time lies along any axis. The result has the other axes first."""

    def __init__(self, plain: Entry) -> None:
        self._plain, self._by_default = plain, with_time_last(plain, lambda operation: ABOVE_ANY_CHANNELS)

    def __call__(self, x: ArrayLike, options: Options, axis: Option, out: ArrayLike) -> Any:
        if axis is LAST:
            return self._by_default(x, *options, out=out)
        return along(axis, False, lambda rows, out: self._plain(rows, *options, out=out), x, out)
