"""MATLAB's .mat files: through SciPy, or through h5py for version 7.3."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays.kinds import Shape
from .recording import Recording, Samples, choose, from_array

_RATE_NAMES = ("fs", "sr", "samplerate", "sample_rate", "samplingrate", "sampling_rate")
_HDF5_VERSION = 2  # in the header's field; its text may name any release
_NUMERIC_CLASSES = ("double", "single", "int", "uint")


class _Variable(NamedTuple):
    name: str  # a struct's field is "struct.field"
    shape: Shape  # as MATLAB shows it
    read: Callable[[], Samples]


def _with_fields(name: str, value: object) -> Iterator[_Variable]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield _Variable(name, value.shape, lambda: value)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _with_fields(f"{name}.{field}", value[field].item())


def _classic_variables(path: Path) -> list[_Variable]:
    import scipy.io

    stored = scipy.io.loadmat(path, appendmat=False)
    named = (item for item in stored.items() if not item[0].startswith("__"))
    return [variable for name, value in named for variable in _with_fields(name, value)]


def _read_hdf5(path: Path, name: str) -> Samples:
    import h5py

    with h5py.File(path, "r") as file:
        values: Samples = file[name][()].T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _hdf5_variables(path: Path) -> list[_Variable]:
    import h5py

    variables = []

    def visit(name: str, item: Any) -> None:
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
        is_array = isinstance(item, h5py.Dataset) and not item.external and "MATLAB_empty" not in item.attrs
        if is_array and kind.startswith(_NUMERIC_CLASSES) and not name.startswith("#"):
            variables.append(
                _Variable(name.replace("/", "."), item.shape[::-1], partial(_read_hdf5, path, name))
            )

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return variables


def _variables(path: Path) -> list[_Variable]:
    from scipy.io.matlab import matfile_version

    try:
        is_hdf5 = matfile_version(str(path), appendmat=False)[0] == _HDF5_VERSION
        return _hdf5_variables(path) if is_hdf5 else _classic_variables(path)
    except ImportError:
        raise ValueError("is a .mat of version 7.3, which needs gpudsp's mat extra") from None
    except Exception as error:  # both readers pass on whatever a damaged file causes
        raise ValueError(f"is not a .mat file that can be read ({type(error).__name__}: {error})") from None


def _stated_rate(variables: list[_Variable], signal: str) -> float | None:
    """A number that is named as a rate, beside the signal."""
    names = [signal[: signal.rfind(".") + 1].lower() + name for name in _RATE_NAMES]
    rates = {
        each.read().item() for each in variables if each.name.lower() in names and math.prod(each.shape) == 1
    }
    return rates.pop() if len(rates) == 1 else None


def open_matlab(path: Path, variable: str | None = None, time_axis: int | None = None) -> Recording:
    variables = _variables(path)
    chosen = choose(
        "variable", variable, {each.name: each for each in variables if math.prod(each.shape) > 1}
    )
    if len(chosen.shape) != 2:
        raise ValueError(f"must hold a vector or a matrix, got {chosen.name} of shape {chosen.shape}")
    rows, columns = chosen.shape
    if time_axis is None and rows == columns:
        raise ValueError(
            f"has {chosen.name} of shape {chosen.shape}; say which axis is time with time_axis (--time-axis)"
        )
    is_time_down = rows > columns if time_axis is None else time_axis % 2 == 0
    values = chosen.read()
    samples = np.asarray(values.T if is_time_down else values, values.dtype.newbyteorder("="))
    return from_array(_stated_rate(variables, chosen.name), samples)
