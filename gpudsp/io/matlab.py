"""MATLAB's .mat files: through SciPy, or through h5py for version 7.3."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .recording import WHICH_AXIS, Recording, choose, from_array

_RATE_NAMES = ("fs", "sr", "samplerate", "sample_rate", "samplingrate", "sampling_rate")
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


def open_matlab(path: Path, variable: str | None = None, time_axis: int | None = None) -> Recording:
    with ExitStack() as stack:
        arrays = _arrays(path, stack)
        name = choose("variable", variable, {name: name for name, each in arrays.items() if each.size > 1})
        beside = [name[: name.rfind(".") + 1].lower() + rate for rate in _RATE_NAMES]
        rates = {each[()].item() for key, each in arrays.items() if key.lower() in beside and each.size == 1}
        values = arrays[name][()].T
    if values.ndim != 2:
        raise ValueError(f"must hold a vector or a matrix, got {name} of shape {values.shape}")
    rows, columns = values.shape
    if time_axis is None and rows == columns:
        raise ValueError(f"has {name} of shape {values.shape}; {WHICH_AXIS}")
    is_time_down = rows > columns if time_axis is None else time_axis % 2 == 0
    values = values["real"] + 1j * values["imag"] if values.dtype.names else values
    samples = np.asarray(values.T if is_time_down else values, values.dtype.newbyteorder("="))
    return from_array(rates.pop() if len(rates) == 1 else None, samples)
