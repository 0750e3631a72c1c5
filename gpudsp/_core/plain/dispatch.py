"""Finds the plain form of an operation."""

from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

from torch import Tensor

from ..engine.operation import Operation
from ..engine.route import Weights


class NoPlainFormError(Exception):
    """The operation has no plain form, or none with these options."""


class Given(NamedTuple):
    """What a form reads beside its first source."""

    others: Sequence[Tensor]
    weights: Weights  # The operation was planned with stand-ins for these.


@singledispatch
def form(operation: Operation, x: Tensor, given: Given) -> Tensor:
    """Return the operation's result. The sources are floating, unless they are lengths."""
    raise NoPlainFormError
