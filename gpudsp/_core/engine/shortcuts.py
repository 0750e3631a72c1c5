"""Recognises, in one quick look, the host arrays that a prepared function can hand straight to its program.

They are laid out exactly like the examples, and any `out` like a new result, apart from them. Whatever is not
recognised takes the general way, which also explains what is wrong with it.
"""

import sys
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from ..arrays.contexts import CPU_TENSORS, ArrayContext
from ..arrays.kinds import Array, ArrayLike
from .layout import ArraySpec
from .program import Arrays

HOST_LAYOUT = attrgetter("shape", "strides", "dtype", "flags.aligned")

Accepted = tuple[Arrays, Array]  # These are the sources, and the target or None.


class Shortcut:
    """This one recognises nothing."""

    wrap: Callable[[Array], Any] | None = None  # It gives a result as the caller's kind of array.

    def accept(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Accepted | None:
        return None


class _OnHost(Shortcut):
    def __init__(self, kind: type, examples: Arrays, spec: ArraySpec) -> None:
        self._kind, self._kinds = kind, (kind,) * len(examples)
        self._layouts = tuple(map(HOST_LAYOUT, examples))
        self._out_layout = (spec.shape, spec.byte_strides, spec.dtype, True)
        self._unwrap = None if kind is np.ndarray else sys.modules["torch"].Tensor.numpy
        self.wrap = None if kind is np.ndarray else sys.modules["torch"].from_numpy

    def accept(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Accepted | None:
        if tuple(map(type, arrays)) != self._kinds or not (out is None or type(out) is self._kind):
            return None
        given_out = out
        if self._unwrap:
            try:
                arrays, out = tuple(map(self._unwrap, arrays)), None if out is None else self._unwrap(out)
            except (RuntimeError, TypeError):  # It needs gradients, or is not plain memory on the host.
                return None
        if tuple(map(HOST_LAYOUT, arrays)) != self._layouts:
            return None
        if out is None:
            return arrays, None
        if HOST_LAYOUT(out) != self._out_layout or not out.flags.writeable:
            return None
        if any(map(np.may_share_memory, arrays, [out] * len(arrays))):
            return None
        if self._unwrap:
            sys.modules["torch"].autograd.graph.increment_version(given_out)
        return arrays, out


def shortcut_for(
    context: ArrayContext, examples: list[ArrayLike], taken: Arrays, spec: ArraySpec | None
) -> Shortcut:
    kinds = set(map(type, examples))
    if spec is None or len(kinds) > 1 or context.owner:
        return Shortcut()
    (kind,) = kinds
    if context is CPU_TENSORS:
        is_plain = all(
            x.is_cpu and x.element_size() == view.itemsize for x, view in zip(examples, taken, strict=True)
        )
        return _OnHost(kind, taken, spec) if is_plain else Shortcut()
    return _OnHost(kind, taken, spec) if kind is np.ndarray else Shortcut()
