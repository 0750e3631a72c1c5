"""Applies to the docstrings' examples as well as the tests."""

import importlib.util
import os
import sys

import pytest

pytest_plugins = ["tests.gpu_selection"]

os.environ["MPLBACKEND"] = "agg"
collect_ignore = ["tests/scipy_swap.py"]  # importing it changes SciPy
collect_ignore += (
    [] if importlib.util.find_spec("torch") or os.environ.get("CI") else ["gpudsp/nn", "gpudsp/_core/pytorch"]
)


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
