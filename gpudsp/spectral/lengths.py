"""Calls on a batch of signals that have lengths of their own."""

from .._core.arguments import Option
from .._core.arrays.host import host_array
from .._core.arrays.kinds import Array, ArrayLike, Shape, is_compiling, is_on_device, is_tracked, shape_of
from .._core.operations.spectrogram import OnFrames
from .._core.run.route import ENTRIES, Entry, Example, Options, Request, Result, entry


def _suit(shape: Shape, lengths: Shape) -> bool:
    return len(lengths) < len(shape) and all(
        size in (1, whole) for size, whole in zip(lengths, shape, strict=False)
    )


@entry("x", "lengths")
def _ragged(x: Array, lengths: Array, name: str, *options: Option) -> Request:
    request = ENTRIES[name].check(x, *options)
    if lengths.dtype.kind not in "iu" and lengths.size:
        raise TypeError(f"lengths must be integers, got dtype {lengths.dtype}")
    if not _suit(x.shape, lengths.shape):
        raise ValueError(
            f"lengths must have the batch's shape {x.shape[:-1]}, or its first axes, got {lengths.shape}"
        )
    assert isinstance(request.operation, OnFrames)
    suits = request.suits
    return Request(
        request.operation.ragged(),
        suits and (lambda shape, other: suits(shape) and _suit(shape, other)),
        request.warning,
    )


def _check_within(lengths: ArrayLike, shape: Shape) -> None:
    values = host_array(lengths, "lengths")
    if (
        shape
        and values.size
        and values.dtype.kind in "iu"
        and not 0 <= values.min() <= values.max() <= shape[-1]
    ):
        raise ValueError(
            f"lengths must be from 0 to the {shape[-1]} samples of a row, "
            f"got {values.min()} to {values.max()}"
        )


def with_lengths(plain: Entry, x: ArrayLike, lengths: ArrayLike, options: Options, out: ArrayLike) -> Result:  # type: ignore[type-var]
    """Lengths on a device go unchecked, since reading them would make the host wait."""
    if not (is_compiling() or is_on_device(lengths) or is_tracked(lengths)):
        _check_within(lengths, shape_of(x.array if type(x) is Example else x))
    result: Result = _ragged(x, lengths, plain.name, *options, out=out)
    return result
