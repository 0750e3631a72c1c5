"""Copies and pickles of a prepared call, which prepare it again. A pickle holds public names only."""

import copy
import functools
import pkgutil
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays.contexts import context_of
from ..arrays.kinds import ArrayLike, is_tensor

_NAMESPACES = ("gpudsp", "gpudsp.fft", "gpudsp.signal", "gpudsp.features", "gpudsp.image", "gpudsp.effects")


class _OnLoading:
    """Stands for what a call returns. It becomes that when it is unpickled, or copied deeply."""

    def __init__(self, function: Callable[..., Any], *arguments: object) -> None:
        self._function, self._arguments = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._function, self._arguments

    def __call__(self, *arguments: object, **options: object) -> Any:
        return self._function(*self._arguments)(*arguments, **options)


def _by_its_public_name(function: Any) -> Any:
    if isinstance(function, functools.partial):
        return functools.partial(_by_its_public_name(function.func), *function.args, **function.keywords)
    name = function.__name__
    for namespace in _NAMESPACES:
        if getattr(sys.modules.get(namespace), name, None) is function:
            return _OnLoading(pkgutil.resolve_name, f"{namespace}:{name}")
    return function  # It is a method, whose object knows how to be stored.


def zeros_like(example: ArrayLike) -> _OnLoading:
    """Return a stand-in for an example, which keeps none of its memory."""
    if is_tensor(example):
        zeros = functools.partial(
            _OnLoading(pkgutil.resolve_name, "torch:zeros"), dtype=example.dtype, device=example.device
        )
        return _OnLoading(zeros, tuple(example.shape))
    if isinstance(example, np.ndarray):
        return _OnLoading(np.zeros, example.shape, example.dtype)
    with context_of(example) as context:
        array = context.take(example, "an example")
    return _OnLoading(
        _OnLoading(pkgutil.resolve_name, f"{context.xp.__name__}:zeros"), array.shape, array.dtype
    )


def _as_it_is_now(value: object) -> object:
    """A prepared call has read its options once, so later changes to them must not reach its copies."""
    if callable(value):
        return value
    return value.detach().clone() if is_tensor(value) else copy.deepcopy(value)  # type: ignore[attr-defined]


class PreparedAgain:
    """Gives the function that `prepare` returns its copies and pickles."""

    def remember(
        self, function: Callable[..., Any], examples: Sequence[object], options: Mapping[str, object]
    ) -> None:
        self._function, self._examples = function, tuple(map(_as_it_is_now, examples))
        self._options = {name: _as_it_is_now(value) for name, value in options.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        prepare = functools.partial(_OnLoading(pkgutil.resolve_name, "gpudsp:prepare"), **self._options)
        return prepare, (_by_its_public_name(self._function), *self._examples)

    def __copy__(self) -> Any:
        """Each copy owns its scratch memory, so that it can run beside the original."""
        return copy.deepcopy(self)


class Around(PreparedAgain):
    """A prepared call whose arrays are rearranged first: ``around(prepared, *arrays, out=out)``."""

    def __init__(self, around: Callable[..., Any], prepared: Callable[..., Any]) -> None:
        self._around, self._prepared = around, prepared

    def __call__(self, *arrays: ArrayLike, out: ArrayLike = None) -> Any:
        return self._around(self._prepared, *arrays, out=out)
