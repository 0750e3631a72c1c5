"""Runs an operation in its plain form."""

from collections.abc import Sequence

import torch
from torch import Tensor

from ..arrays.kinds import DType
from ..axes.lengths import LENGTHS_DTYPE
from ..engine.operation import Operation
from ..engine.route import Weights
from ..maths.precision import SINGLE, precision_of
from . import filters, functions, short_time  # noqa: F401, which register their forms
from .dispatch import Given, form


def _converted(source: Tensor, dtype: DType) -> Tensor:
    """An operation may ask for integer samples as they are, since its kernels convert those."""
    wanted = dtype if dtype == LENGTHS_DTYPE else precision_of(dtype, SINGLE).like(dtype)
    return source.to(getattr(torch, wanted.name))


def run_plain(operation: Operation, sources: Sequence[Tensor], weights: Weights) -> Tensor:
    """Return the result, or raise `NoPlainFormError`."""
    operation.result(*(tuple(source.shape) for source in sources))  # This refuses shapes that do not suit.
    x, *others = map(_converted, sources, operation.source_dtypes)
    return form(operation, x, Given(others, weights))
