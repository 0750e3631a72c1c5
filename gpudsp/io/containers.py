"""Files of named arrays: MATLAB's .mat, HDF5 and NumPy's .npz."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays.kinds import Shape
from .opened import WHICH_AXIS, Opened, Samples, choose, from_array, from_slices

_RATE_NAMES = ("fs", "sr", "samplerate", "sample_rate", "samplingrate", "sampling_rate", "sfreq")
_HDF5_VERSION = 2  # This is in the header's field. Its text may name any release.
_NUMERIC_CLASS = re.compile(r"double|single|u?int\d+")


def _classic_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    # SciPy gives objects and functions as subclasses, and their numbers are only MATLAB's bookkeeping.
    if not isinstance(value, np.ndarray) or type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return
    if value.dtype.kind in "iufc" and not name.startswith("__"):
        yield name, value.T
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _classic_arrays(f"{name}.{field}", value[field].item())


def _hdf5_arrays(path: Path, stack: ExitStack) -> dict[str, Any]:
    import h5py

    arrays = {}

    def visit(name: str, item: Any) -> None:
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
        is_array = isinstance(item, h5py.Dataset) and not item.external and "MATLAB_empty" not in item.attrs
        if is_array and _NUMERIC_CLASS.fullmatch(kind) and not name.startswith("#"):
            arrays[name.replace("/", ".")] = item

    stack.enter_context(h5py.File(path, "r")).visititems(visit)
    return arrays


def _arrays(path: Path, stack: ExitStack) -> dict[str, Any]:
    """Each is the transpose of what MATLAB shows, as it is stored. A struct's field is "struct.field"."""
    from scipy.io.matlab import loadmat, matfile_version

    try:
        if matfile_version(str(path), appendmat=False)[0] == _HDF5_VERSION:
            return _hdf5_arrays(path, stack)
        stored = loadmat(path, appendmat=False).items()
        return dict(each for name, value in stored for each in _classic_arrays(name, value))
    except ImportError:
        raise ValueError("is a .mat of version 7.3, which needs gpudsp's mat extra") from None
    except Exception as error:  # Both readers pass on whatever a damaged file causes.
        raise ValueError(f"is not a .mat file that can be read ({type(error).__name__}: {error})") from None


def _rate_beside(name: str, arrays: Mapping[str, Any], separator: str) -> set[float]:
    """Return the numbers that lie beside an array, and are named as rates are."""
    beside = [name[: name.rfind(separator) + 1].lower() + rate for rate in _RATE_NAMES]
    return {each[()].item() for key, each in arrays.items() if key.lower() in beside and each.size == 1}


def _chosen(variable: str | None, arrays: Mapping[str, Any]) -> str:
    return choose("variable", variable, {name: name for name, each in arrays.items() if each.size > 1})


def _the_rate(rates: set[float]) -> float | None:
    return next(iter(rates)) if len(rates) == 1 else None


def _is_time_down(name: str, shape: Shape, time_axis: int | None) -> bool:
    """Return whether time is the first axis, which by default is the longer."""
    if len(shape) > 2:
        raise ValueError(f"must hold a vector or a matrix, got {name} of shape {shape}")
    if len(shape) == 1:
        return False
    if time_axis is None and shape[0] == shape[1]:
        raise ValueError(f"has {name} of shape {shape}; {WHICH_AXIS}")
    return shape[0] > shape[1] if time_axis is None else time_axis % 2 == 0


def _as_samples(values: Any, is_time_down: bool) -> Samples:
    values = values["real"] + 1j * values["imag"] if values.dtype.names else values
    return np.atleast_2d(np.asarray(values.T if is_time_down else values, values.dtype.newbyteorder("=")))


def open_matlab(path: Path, variable: str | None = None, time_axis: int | None = None) -> Opened:
    with ExitStack() as stack:
        arrays = _arrays(path, stack)
        name = _chosen(variable, arrays)
        rates, values = _rate_beside(name, arrays, "."), arrays[name][()].T
    return from_array(_the_rate(rates), _as_samples(values, _is_time_down(name, values.shape, time_axis)))


def open_npz(path: Path, variable: str | None = None, time_axis: int | None = None) -> Opened:
    arrays = {}
    try:
        with path.open("rb") as stored, np.lib.npyio.NpzFile(stored) as file:
            for key in file:
                with suppress(ValueError):  # This one holds pickled objects, which are never loaded.
                    arrays[key] = np.asarray(file[key])
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"is not a .npz file that can be read ({error})") from None
    arrays = {key: each for key, each in arrays.items() if each.dtype.kind in "iufc"}
    values = arrays[name := _chosen(variable, arrays)]
    samples = _as_samples(values, _is_time_down(name, values.shape, time_axis))
    return from_array(_the_rate(_rate_beside(name, arrays, "/")), samples)


@contextmanager
def _hdf5(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise ValueError("is an HDF5 file, which needs gpudsp's hdf5 extra") from None
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, RuntimeError, KeyError) as error:
        raise ValueError(f"is not an HDF5 file that can be read ({error})") from None


def _datasets(file: Any) -> dict[str, Any]:
    """Return the arrays of numbers. Those whose values lie in other files are left out."""
    found: dict[str, Any] = {}
    file.visititems(found.__setitem__)
    arrays = {
        name: each for name, each in found.items() if hasattr(each, "external") and each.shape is not None
    }
    return {
        name: each
        for name, each in arrays.items()
        if each.dtype.kind in "iufc" and not (each.external or each.is_virtual)
    }


def _rate_among(attributes: Mapping[str, Any]) -> set[float]:
    values = {name: np.asarray(attributes[name]) for name in attributes if name.lower() in _RATE_NAMES}
    return _rate_beside("", {name: each for name, each in values.items() if each.dtype.kind in "iuf"}, "/")


def open_hdf5(path: Path, variable: str | None = None, time_axis: int | None = None) -> Opened:
    with _hdf5(path) as file:
        arrays = _datasets(file)
        dataset = arrays[name := _chosen(variable and variable.removeprefix("/"), arrays)]
        nearest_first = (
            _rate_among(dataset.attrs),
            _rate_beside(name, arrays, "/"),
            _rate_among(dataset.parent.attrs),
            _rate_among(file.attrs),
        )
        shape, dtype = dataset.shape, dataset.dtype.newbyteorder("=")
    is_time_down = _is_time_down(name, shape, time_axis)

    def read(start: int, stop: int) -> Samples:
        with _hdf5(path) as file:
            return _as_samples(
                file[name][start:stop] if is_time_down else file[name][..., start:stop], is_time_down
            )

    channels, length = shape[::-1] if is_time_down else (1, *shape)[-2:]
    return from_slices(_the_rate(next(filter(None, nearest_first), set())), channels, length, dtype, read)
