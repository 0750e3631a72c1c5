"""Runs a call in its plain form, where our kernels cannot go or have no derivative."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import torch

from ..arrays.kinds import is_tensor
from ..engine.derivatives import with_axes
from ..engine.route import Entry, Options, Request, Weights
from ..plain.dispatch import NoPlainFormError
from ..plain.forms import run_plain
from .gradients import Tensors
from .running import sources_of, stand_in


class PlainCall(NamedTuple):
    request: Request
    weights: Weights

    def run(self, tensors: Tensors) -> torch.Tensor:
        """Return the result, or raise `NoPlainFormError`."""
        return run_plain(self.request.operation, tensors, self.weights)


def weights_of(entry: Entry, options: Options) -> Weights:
    return entry.weights(options) if entry.weights else Weights()


def plain_call(entry: Entry, tensors: Tensors, options: Options, mapped_axes: int = 0) -> PlainCall:
    """Check the call without reading its weights, which may have no values.

    A form would keep any other array among the options as a constant, so a call with one has no form.
    """
    if not entry.weights and any(is_tensor(each) and each.ndim for each in options):
        raise NoPlainFormError
    planned = tuple(stand_in(each) if is_tensor(each) and each.ndim else each for each in options)
    request = entry.checked(sources_of(entry, tensors, mapped_axes), planned)
    operation = with_axes(request.operation, mapped_axes)
    return PlainCall(request._replace(operation=operation), weights_of(entry, options))


@contextmanager
def quiet_trace() -> Iterator[None]:
    """`jit.trace` warns of each size that a check reads, and of each table. Neither changes the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", torch.jit.TracerWarning)  # type: ignore[attr-defined]
        yield


def cannot_export(function: str) -> NotImplementedError:
    return NotImplementedError(
        f"{function} cannot be exported, or not with these options, since it has no form in PyTorch's own "
        "operators; call it outside the exported model"
    )
