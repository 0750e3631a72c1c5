"""The table holds names, so no type checker sees whether each function suits its row."""

import inspect
import typing

import pytest

from gpudsp._core.engine.kernel_table import KERNELS, kernel_maker

ROWS = [(plan, target) for plan, makers in KERNELS.items() for target in makers]
RUNTIMES = {"cuda": "Runtime", "cpu": "Extensions", "numpy": "NoneType"}


@pytest.mark.parametrize(("plan_name", "target"), ROWS)
def test_each_function_takes_its_plan_and_makes_that_plans_kernel(plan_name, target):
    runtime, plan, result = typing.get_type_hints(inspect.unwrap(kernel_maker(plan_name, target))).values()
    assert (runtime.__name__, plan.__name__) == (RUNTIMES[target], plan_name)
    kernel = plan.kernel_type.fget(None)
    assert result in (kernel, kernel | None)
