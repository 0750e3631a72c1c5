"""A public function's call on a DataArray."""

import itertools
import sys
from typing import Any

from ..arrays.kinds import Array, ArrayLike, is_labelled
from ..callers import public_function
from ..engine.derivatives import Described
from ..engine.operation import Operation
from ..engine.route import Entry, Options
from ..engine.time_axis import viewable
from .coordinates import Axis
from .rules import Outcome, along_time, axes_of

# Each of these functions leaves every value in its place, if it keeps the shape.
_IN_PLACE = {"hilbert", "pcen", "power_to_db", "delta", "denoise", "pitch_shift", "hpss", "convolve", "shift"}
_IN_PLACE |= {"filter_spectrum", "lowpass", "highpass", "bandpass", "notch", "wiener", "richardson_lucy"}


def labelled(entry: Entry, arrays: tuple[ArrayLike, ...], options: Options, out: ArrayLike) -> Any:
    x = arrays[0]
    sources = [
        viewable(_data_of(each, name, x), name) for each, name in zip(arrays, entry.names, strict=True)
    ]
    described = tuple(Described(each.shape, each.dtype) for each in sources)
    options = _with_axes_numbered(entry, described, options, x)
    request = entry.request(described, options)
    result: Any = entry(*sources, *options, out=out.data if is_labelled(out) else out)
    if out is not None:
        return out
    if request.coordinates:
        *coordinates, values = result
        return *coordinates, _with_labels(values, request.operation, x, tuple(coordinates))
    if type(result) is tuple:
        return tuple(_with_labels(each, request.operation, x, ()) for each in result)
    return _with_labels(result, request.operation, x, ())


def _data_of(array: ArrayLike, name: str, first: Any) -> ArrayLike:
    """A second signal's axes are put in the order of the first's. Any other array stays as it was given."""
    if not is_labelled(array):
        return array
    return (array.transpose(..., *first.dims, missing_dims="ignore") if name == "y" else array).data


def _with_axes_numbered(entry: Entry, sources: tuple[Described, ...], options: Options, x: Any) -> Options:
    """Number as few options as the check needs, since a text such as ``domain="time"`` may name no axis."""
    named = [place for place, option in enumerate(options) if _numbered(option, x) is not option]
    errors = []
    for count in range(len(named) + 1):
        for places in itertools.combinations(named, count):
            tried = tuple(
                _numbered(each, x) if place in places else each for place, each in enumerate(options)
            )
            try:
                entry.request(sources, tried)
            except (TypeError, ValueError) as error:
                errors.append(error)
            else:
                return tried
    raise next((each for each in errors if "must be an integer" not in str(each)), errors[-1])


def _numbered(option: object, x: Any) -> object:
    if (
        isinstance(option, tuple | list)
        and option
        and all(isinstance(each, str) and each in x.dims for each in option)
    ):
        return tuple(x.get_axis_num(each) - x.ndim for each in option)
    return x.get_axis_num(option) - x.ndim if isinstance(option, str) and option in x.dims else option


def _by_default(operation: Operation, outcome: Outcome) -> list[Axis] | None:
    """Without a rule, a result keeps the axes along which its items stand alone."""
    x, function = outcome.x, public_function().rpartition(".")[2]
    if function in _IN_PLACE and x.shape == outcome.shape:
        return outcome.kept()
    if function == "resample" and len(outcome.shape) == x.ndim:  # This is SciPy's, which keeps the duration.
        axis = next((axis for axis in range(x.ndim) if x.shape[axis] != outcome.shape[axis]), -1)
        return along_time(outcome, axis, 0, x.shape[axis] / max(1, outcome.shape[axis]))
    if len(outcome.shape) < x.ndim - 1 or len(operation.source_dtypes) > 1:
        return None
    batch = {each.target_axis: each.source_axis for each in operation.splits(x.shape) if not each.with_halo}
    return [
        outcome.kept()[batch[axis]] if axis in batch else Axis(f"dim_{axis}")
        for axis in range(len(outcome.shape))
    ]


def _with_labels(values: Array, operation: Operation, x: Any, coordinates: tuple[Array, ...]) -> Any:
    outcome = Outcome(x, values.shape, coordinates)
    axes = axes_of(operation, outcome) or _by_default(operation, outcome)
    if axes is None:
        return values
    # Axes that other arrays have added in front, or have broadcast, have no labels.
    axes = [Axis(f"dim_{axis}") for axis in range(values.ndim - len(axes))] + axes
    kept = {
        axis.name
        for axis, size in zip(axes, values.shape, strict=True)
        if axis.source is not None and x.shape[axis.source] == size
    }
    names = [
        axis.name if axis.source is not None or axis.name not in kept else f"{axis.name}_{place}"
        for place, axis in enumerate(axes)
    ]
    labels = {
        name: each.variable
        for name, each in x.coords.items()
        if kept.issuperset(each.dims) and (name in kept or name not in names)
    }
    labels |= {name: axis.values for name, axis in zip(names, axes, strict=True) if axis.values is not None}
    # A unit or a rate would be wrong for a spectrum or after resampling, so only a result like `x` keeps
    # them.
    attributes = dict(x.attrs) if len(kept) == x.ndim else {}
    result = sys.modules["xarray"].DataArray(values, labels, names, attrs=attributes)
    result.name = x.name
    return result
