"""A script for SciPy finds every name in `gpudsp.signal` and `gpudsp.fft`."""

import ast
import importlib
import inspect
from pathlib import Path

import pytest

from .helpers import python


@pytest.mark.parametrize("name", ["signal", "fft"])
def test_each_other_name_is_scipys_own_and_type_checkers_see_it(name):
    ours, theirs = (importlib.import_module(f"{package}.{name}") for package in ("gpudsp", "scipy"))
    others = {each for each in theirs.__all__ if each not in ours.__all__ and not each.startswith("_")}
    assert all(getattr(ours, each) is getattr(theirs, each) for each in others)
    stub = ast.parse(Path(ours.__file__).with_suffix(".pyi").read_text())
    listed = {each.asname for each in ast.walk(stub) if isinstance(each, ast.alias)}
    assert listed - {"windows"} == {
        *ours.__all__,
        *(each for each in others if not inspect.ismodule(getattr(theirs, each))),
    }
    with pytest.raises(AttributeError, match=f"'gpudsp.{name}' has no attribute 'nothing'"):
        _ = ours.nothing


def test_scipy_is_imported_only_when_it_is_needed():
    python("""
import sys
from gpudsp.signal import sosfilt
from gpudsp import fft
assert not {"scipy.signal", "scipy.fft"} & sys.modules.keys()
from gpudsp.signal import butter
assert sosfilt(butter(2, 0.1, output="sos"), [1.0]).shape == (1,)
""")


def test_the_common_windows_are_scipys_without_its_import():
    python("""
import sys
import numpy as np
from gpudsp import windows
names = "boxcar", "hann", "hamming", "blackman", "blackmanharris", "nuttall", "flattop"
cases = [(name, length, periodic) for name in names for length in (2, 7, 64) for periodic in (False, True)]
ours = [windows.get(name, length, periodic=periodic) for name, length, periodic in cases]
assert "scipy.signal" not in sys.modules
from scipy.signal import get_window
assert all(np.allclose(each, get_window(*case), 0, 1e-15) for each, case in zip(ours, cases))
""")
