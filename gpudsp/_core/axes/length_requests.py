"""Calls on a batch of signals that have lengths of their own."""

from ..arrays.host import host_array
from ..arrays.kinds import (
    Array,
    ArrayLike,
    Shape,
    is_compiling,
    is_jax_tracer,
    is_on_device,
    is_tracked,
    shape_of,
)
from ..engine.operation import Operation
from ..engine.route import Example, Request
from .lengths import check_lengths


def _suit(batch: Shape, lengths: Shape) -> bool:
    return len(lengths) <= len(batch) and all(
        size in (1, whole) for size, whole in zip(lengths, batch, strict=False)
    )


def with_lengths(
    request: Request, operation: Operation, x: Array, lengths: Array, item_axes: int = 1
) -> Request:
    """Change the `request` for whole rows to an `operation` whose second source is the lengths."""
    if lengths.dtype.kind not in "iu" and lengths.size:
        raise TypeError(f"lengths must be integers, got dtype {lengths.dtype}")
    if not _suit(batch := x.shape[:-item_axes], lengths.shape):
        raise ValueError(
            f"lengths must have the batch's shape {batch}, or its first axes, got {lengths.shape}"
        )
    suits = request.suits

    def still_suits(shape: Shape, its_lengths: Shape, *others: Shape) -> bool:
        return bool(suits and suits(shape, *others) and _suit(shape[:-item_axes], its_lengths))

    return Request(operation, still_suits, request.warning)


def on_the_host(lengths: ArrayLike) -> Array:
    """Return the lengths, or None if reading them would make the host wait, or they have no values yet."""
    if is_compiling() or is_jax_tracer(lengths) or is_on_device(lengths) or is_tracked(lengths):
        return None
    values = host_array(lengths, "lengths")
    return values if values.dtype.kind in "iu" else None


def shape_of_given(x: ArrayLike) -> Shape:
    return shape_of(x.array if type(x) is Example else x)


def check_early(lengths: ArrayLike, x: ArrayLike) -> None:
    """Host lengths may be on their way to a GPU, where they could no longer raise an error."""
    values, shape = on_the_host(lengths), shape_of_given(x)
    if values is not None and shape:
        check_lengths(values, shape[-1])
