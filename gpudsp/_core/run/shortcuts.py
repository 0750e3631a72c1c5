"""Recognises, in one quick look, the arrays that a prepared function can hand straight to its program.

They are laid out exactly like the examples, and any `out` like a new result, apart from them. Whatever is not
recognised takes the general way, which also explains what is wrong with it.
"""

import operator
import sys
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from ..arrays.foreign import byte_range
from ..arrays.homes import CPU_TENSORS, Home
from ..arrays.kinds import Array, ArrayLike
from ..backends.program import Arrays
from ..plans.layout import Form

HOST_LAYOUT = attrgetter("shape", "strides", "dtype", "flags.aligned")
DEVICE_LAYOUT = attrgetter("shape", "strides", "dtype", "data.device_id")

Accepted = tuple[Arrays, Array]  # the sources, and the target or None


class Shortcut:
    """This one recognises nothing."""

    wrap: Callable[[Array], Any] | None = None  # gives a result as the caller's kind of array

    def accept(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Accepted | None:
        return None


def _byte_strides(form: Form) -> tuple[int, ...]:
    return tuple(stride * form.dtype.itemsize for stride in form.view(0).strides)


class _OnHost(Shortcut):
    def __init__(self, kind: type, examples: Arrays, form: Form) -> None:
        self._kind, self._kinds = kind, (kind,) * len(examples)
        self._layouts = tuple(map(HOST_LAYOUT, examples))
        self._out_layout = (form.shape, _byte_strides(form), form.dtype, True)
        self._unwrap = None if kind is np.ndarray else sys.modules["torch"].Tensor.numpy
        self.wrap = None if kind is np.ndarray else sys.modules["torch"].from_numpy

    def accept(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Accepted | None:
        if tuple(map(type, arrays)) != self._kinds or not (out is None or type(out) is self._kind):
            return None
        if self._unwrap:
            try:
                arrays, out = tuple(map(self._unwrap, arrays)), None if out is None else self._unwrap(out)
            except (RuntimeError, TypeError):  # it needs gradients, or is not plain memory on the host
                return None
        if tuple(map(HOST_LAYOUT, arrays)) != self._layouts:
            return None
        if out is None:
            return arrays, None
        if HOST_LAYOUT(out) != self._out_layout or not out.flags.writeable:
            return None
        return None if any(map(np.may_share_memory, arrays, [out] * len(arrays))) else (arrays, out)


class _OnDevice(Shortcut):
    def __init__(self, cupy: Any, examples: Arrays, form: Form) -> None:
        self._kind, self._kinds = cupy.ndarray, (cupy.ndarray,) * len(examples)
        self._device, self._current_device = examples[0].data.device_id, cupy.cuda.runtime.getDevice
        self._layouts = tuple(map(DEVICE_LAYOUT, examples))
        self._out_layout = (form.shape, _byte_strides(form), form.dtype, self._device)
        self._ranges = [byte_range(x.shape, x.strides, x.itemsize) for x in examples]

    def accept(self, arrays: tuple[ArrayLike, ...], out: ArrayLike) -> Accepted | None:
        if tuple(map(type, arrays)) != self._kinds or tuple(map(DEVICE_LAYOUT, arrays)) != self._layouts:
            return None
        if self._current_device() != self._device:
            return None
        start = stop = 0
        if out is not None:
            if (
                type(out) is not self._kind
                or DEVICE_LAYOUT(out) != self._out_layout
                or out.data.ptr % out.itemsize
            ):
                return None
            start = out.data.ptr
            stop = start + out.nbytes
        for x, covered in zip(arrays, self._ranges, strict=True):
            address = x.data.ptr
            if address % x.itemsize or (address + covered.start < stop and start < address + covered.stop):
                return None
        return arrays, out


def shortcut_for(home: Home, examples: list[ArrayLike], taken: Arrays, form: Form | None) -> Shortcut:
    kinds = set(map(type, examples))
    if form is None or len(kinds) > 1:
        return Shortcut()
    (kind,) = kinds
    if home.owner:
        is_plain = kind is home.xp.ndarray and all(map(operator.is_, examples, taken))
        return _OnDevice(home.xp, taken, form) if is_plain else Shortcut()
    if home is CPU_TENSORS:
        is_plain = all(
            x.is_cpu and x.element_size() == view.itemsize for x, view in zip(examples, taken, strict=True)
        )
        return _OnHost(kind, taken, form) if is_plain else Shortcut()
    return _OnHost(kind, taken, form) if kind is np.ndarray else Shortcut()
