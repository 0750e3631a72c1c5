"""Applies to the docstrings' examples as well as the tests."""

import importlib.util
import os
import sys

import pytest

pytest_plugins = ["tests.gpu_selection"]

os.environ["MPLBACKEND"] = "agg"
collect_ignore = ["tests/scipy_swap.py"]  # importing it changes SciPy
_NEEDS = {"torch": ["gpudsp/nn", "gpudsp/_core/pytorch", "gpudsp/_core/plain"], "jax": ["gpudsp/_core/jax"]}
for package, folders in _NEEDS.items():
    if not (importlib.util.find_spec(package) or os.environ.get("CI")):
        collect_ignore += folders


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    """This is no option in pyproject.toml, since pytest would then not start without xdist."""
    if config.getoption("dist", None) == "load":
        config.option.dist = "worksteal"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
