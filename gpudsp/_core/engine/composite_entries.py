"""Entries for the public functions that are a `Composite`: several steps on whole floating arrays."""

from collections.abc import Callable, Hashable, Mapping

from .. import arguments
from ..arrays.kinds import Array, DType
from ..maths.precision import DOUBLE, SINGLE, Precision, precision_of
from .composite import Composite
from .operation import other_axes
from .route import Entry, Request, any_shape


def floating_dtypes(sources: Mapping[str, Array], integers: Precision = DOUBLE) -> tuple[DType, ...]:
    """Return the sources' floating dtypes, all in one precision. Each source must have an axis."""
    for name, source in sources.items():
        if source.ndim == 0:
            raise ValueError(f"{name} must have at least one axis, got a scalar")
    precisions = {precision_of(source.dtype, integers) for source in sources.values()}
    precision = DOUBLE if DOUBLE in precisions else SINGLE
    return tuple(precision.like(source.dtype) for source in sources.values())


def composite(
    *names: str, integers: Precision = DOUBLE, item_axes: int | None = 1, takes_axis: bool = False
) -> Callable[[Callable[..., Array]], Entry]:
    """Makes an `Entry` of ``function(runner, *arrays, *options)``, whose options are checked already.

    All but the last `item_axes` axes of a lone array are a batch, which Dask and staging may cut. With None,
    none is. With `takes_axis` the first option is the time axis, and every other axis is a batch.
    """

    def make_entry(function: Callable[..., Array]) -> Entry:
        def check(x: Array, *rest: Array | Hashable) -> Request:
            sources, options = (x, *rest[: len(names) - 1]), rest[len(names) - 1 :]
            dtypes = floating_dtypes(dict(zip(names, sources, strict=True)), integers)
            batch_axes = [] if item_axes is None or len(sources) > 1 else list(range(x.ndim - item_axes))
            if takes_axis:
                axis = arguments.axis_index(options[0], x.ndim)
                options, batch_axes = (axis, *options[1:]), other_axes(x.ndim, axis)
            return Request(Composite(function, options, dtypes, tuple(batch_axes)), any_shape)

        return Entry(check, names)

    return make_entry
