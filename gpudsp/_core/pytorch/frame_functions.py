"""Traces a frame function for `torch.compile`, whose own tracer cannot follow ours.

The compiler keeps what we traced as a constant. That is right only if the function has captured nothing that
may change unseen, so any other is traced at each call, outside the graph.
"""

import dis
import types
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np
import torch
from torch.fx.experimental.symbolic_shapes import guard_scalar

from ..arrays.kinds import ArrayLike
from ..functions.tracer import PerFrame, trace
from .plain_calls import quiet_trace
from .recipes import encoded_ahead

# It is the input's name, then whether it is for each frame, its own axes' sizes, and its dtype's name.
Described = tuple[str, bool, tuple[int, ...], str]


def traced_for_a_graph(
    function: Callable[..., Any], signals: int, bins: int, inputs: Mapping[str, Any], x: ArrayLike
) -> tuple[Any, list[ArrayLike]]:
    """Return what `trace` does. Under the compiler, the first is text that an entry takes in its place."""
    if not torch.compiler.is_dynamo_compiling():
        return (_under_jit if torch._C._is_tracing() else trace)(function, signals, bins, inputs, x.is_cuda)
    tensors: dict[str, torch.Tensor] = {}
    described: list[Described] = []
    others = []
    for name, value in inputs.items():
        is_per_frame = isinstance(value, PerFrame)
        if not (is_per_frame or isinstance(value, (torch.Tensor, np.ndarray, list))):
            others.append((name, _fixed(value)))
            continue
        tensor = tensors[name] = torch.as_tensor(value.array if is_per_frame else value, device=x.device)
        sizes = (*tensor.shape[-2:-1], 1) if is_per_frame else tensor.shape
        described.append((name, is_per_frame, tuple([_fixed(size) for size in sizes]), str(tensor.dtype)))
    ahead, watched = None, _watched_numbers(function)
    if watched is not None:
        ahead = _traced_ahead(function, signals, bins, tuple(described), tuple(others), watched)
    if ahead is None:
        return _traced_at_each_call(function, signals, bins, inputs, x.is_cuda)  # type: ignore[no-any-return]
    return ahead[0], [tensors[name] for name in ahead[1:]]


def _fixed(value: Any) -> Any:
    """The compiler makes a symbol of a number that has changed. This has it compile anew instead."""
    return guard_scalar(value) if isinstance(value, (int, float)) else value


def _watched_numbers(function: Any) -> tuple[tuple[str, float], ...] | None:
    """Have the compiler watch the numbers that the function has captured, and return them with their names.

    It returns None if the compiler cannot give us the function.
    """
    if not hasattr(function, "__code__"):
        return () if function is abs else None
    code = function.__code__
    try:
        cells, scope = function.__closure__ or (), function.__globals__
    except AttributeError:  # The compiler has made this function itself.
        return None if code.co_freevars else ()
    outside = [(code.co_freevars[place], cell.cell_contents) for place, cell in enumerate(cells)]
    outside += [(name, scope[name]) for name in code.co_names if name in scope]
    return tuple([(name, _fixed(value)) for name, value in outside if isinstance(value, (int, float))])


@torch.compiler.assume_constant_result  # type: ignore[untyped-decorator]
def _traced_ahead(
    function: Callable[..., Any],
    signals: int,
    bins: int,
    described: tuple[Described, ...],
    others: tuple[tuple[str, Any], ...],
    watched: tuple[tuple[str, float], ...],
) -> tuple[str, ...] | None:
    """Return the traced function as text, and then the names of the arrays that it reads."""
    if _has_captured(function, set(), dict(watched)):
        return None
    inputs = dict(others)
    for name, is_per_frame, sizes, dtype in described:
        empty = torch.empty(sizes, dtype=getattr(torch, dtype.removeprefix("torch.")), device="meta")
        inputs[name] = PerFrame(empty) if is_per_frame else empty
    traced, _ = trace(function, signals, bins, inputs, makes_tables=True)
    return encoded_ahead(traced), *(each.name for each in traced.inputs if not each.table)


def _has_captured(function: object, seen: set[object], watched: Container[str] = ()) -> bool:
    """Return whether it reads more from outside than `watched` names, modules, and functions that do not."""
    if isinstance(function, types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return False
    if not isinstance(function, types.FunctionType):
        return not str(getattr(function, "__module__", "")).startswith("numpy")
    if function in seen:
        return False
    seen.add(function)
    code, cells = function.__code__, (cell.cell_contents for cell in function.__closure__ or ())
    named = {name: function.__globals__[name] for name in _global_names(code) & function.__globals__.keys()}
    named |= dict(zip(code.co_freevars, cells, strict=True))
    outside = [value for name, value in named.items() if name not in watched]
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    outside += [each for each in defaults if not isinstance(each, int | float | complex | str | None)]
    return any(_has_captured(each, seen) for each in outside)


def _global_names(code: types.CodeType) -> set[str]:
    own = {each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"}
    return own.union(*(_global_names(each) for each in code.co_consts if isinstance(each, types.CodeType)))


_traced_at_each_call = torch.compiler.disable(  # type: ignore[no-untyped-call]
    trace, reason="the frame function has captured a value; give it to the function by name instead"
)
_under_jit = quiet_trace()(trace)
