"""The largest or the median of each value's neighbours in a row, which is mirrored at its ends."""

from ..arrays.kinds import Array
from ..arrays.shapes import along
from ..axes.padding import Span, framed, padded_span
from ..engine.batches import cells_per_chunk, chunks
from ..engine.layout import View, batch_of
from ..engine.program import Builder, Runner
from ..maths.precision import precision_of
from .plan import Medians


def largest_nearby(runner: Runner, values: Array, size: int, axis: int) -> Array:
    """The `axis` is not negative. A mirrored neighbour is among the others already, so none is needed."""
    if size == 1:
        return values
    largest, length = values.copy(), values.shape[axis]
    for shift in range(1, min(size // 2 + 1, length)):
        earlier, later = along(axis, slice(-shift)), along(axis, slice(shift, None))
        runner.xp.maximum(largest[later], values[earlier], out=largest[later])
        if 2 * shift < size:
            runner.xp.maximum(largest[earlier], values[later], out=largest[earlier])
    return largest


def bind_medians(builder: Builder, values: View, out: View, size: int) -> None:
    """The two arrays are (signals, rows, length), and laid out alike."""
    if kernel := builder.backend.kernel(Medians(size, precision_of(out.dtype))):
        kernel(builder, batch_of(values, values, out, (1, 1, 1)), values, out)
    else:
        builder.compute(_by_sorting, (values, out), size)


def _by_sorting(runner: Runner, values: Array, out: Array, size: int) -> None:
    xp, (signals, count, length) = runner.xp, values.shape
    span = Span(-(size // 2), length + (size - 1) // 2, "symmetric", size)
    for own, rows in chunks(signals, count, cells_per_chunk(runner.backend, length * size * out.itemsize)):
        windows = framed(xp, padded_span(xp, values[own, rows], span, out.dtype), size, 1)
        out[own, rows] = xp.sort(windows)[..., size // 2]
