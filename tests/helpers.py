import gc
import importlib
import os
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

REAL = [np.float32, np.float64]


def noise(shape, dtype=np.float32, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal(shape)
    return np.asarray(
        values + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else values, dtype
    )


def complex_type(dtype):
    return np.result_type(dtype, np.complex64)


def wider(x):
    """The same values in a precision whose rounding does not matter beside that of `x`."""
    return x.astype(np.result_type(x, np.float64 if np.finfo(x.dtype).bits == 32 else np.longdouble))


def error(actual, expected):
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    return np.linalg.norm((actual - expected).ravel()) / max(np.linalg.norm(expected.ravel()), 1e-300)


def assert_close(actual, expected, tolerance=None):
    """By relative L2 error; by default a few roundings of the precision of `actual`."""
    if tolerance is None:
        tolerance = 1e-6 if np.finfo(np.asarray(actual).dtype).bits == 32 else 1e-13
    assert error(actual, expected) <= tolerance


def installed(module):
    """An optional package, which CI must have."""
    return importlib.import_module(module) if os.environ.get("CI") else pytest.importorskip(module)


class on_demand:
    """As `installed`, but only the tests that use it need it."""

    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if name.startswith("_") or name == "pytestmark":  # pytest looks at everything in a file
            raise AttributeError(name)
        return getattr(installed(self._module), name)


def python(code, **environment):
    """Run `code` in a new interpreter, and return what it printed."""
    result = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def chunked(stream, x, sizes):
    """All that a stream gives for chunks of these sizes, then the rest, then a flush."""
    pieces = [stream.process(chunk) for chunk in np.split(x, np.cumsum(sizes), axis=-1)]
    return np.concatenate([*pieces, stream.flush()], axis=-1)


@contextmanager
def no_collector():
    """In here an object that is part of a cycle stays alive."""
    gc.collect()
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
