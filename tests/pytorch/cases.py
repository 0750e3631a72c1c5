"""Every differentiable function's case."""

import pytest

from .differentiable import BASICS
from .differentiable_analyses import ANALYSES

CASES = [*BASICS, *ANALYSES]

every_case = pytest.mark.parametrize(
    "case",
    [*BASICS, *(pytest.param(case, marks=pytest.mark.slow_on_the_simulator) for case in ANALYSES)],
    ids=lambda case: case.name,
)
