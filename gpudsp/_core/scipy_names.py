"""Lets `gpudsp.signal` and `gpudsp.fft` stand in for the whole of SciPy's modules."""

import importlib


def scipys(module: str, name: str) -> object:
    """Return what SciPy's module of the same name has under a public name. This imports that module."""
    if not name.startswith("_"):
        theirs = importlib.import_module(module.replace("gpudsp", "scipy"))
        if name in theirs.__all__:
            return getattr(theirs, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
