"""A public function's call on arrays that JAX traces, and the rules of its gradient."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..arrays.host import host_array
from ..arrays.kinds import Array, ArrayLike, is_jax, is_jax_tracer, shape_of
from ..callers import public_function, warn_user
from ..engine.derivatives import FORWARD, Described
from ..engine.dispatch import backend_setting
from ..engine.operation import Operation
from ..engine.route import Entry, Options, window_and_filters
from ..resources import workers_override
from .kernels import Call, launch
from .short_time import Form, form_of

# JAX then finds the compiled callback again, when `grad` or `vmap` runs outside `jit`.
_launch = jax.jit(launch, static_argnums=(0, 1))


def traced(entry: Entry, arrays: tuple[ArrayLike, ...], options: Options, out: ArrayLike) -> Any:
    if out is not None:
        raise TypeError("out must be None for arrays of JAX's, which cannot be changed")
    sources = list(map(as_jax, arrays, entry.names))
    places = [place for place, option in enumerate(options) if _is_weights(option)]
    traced_options = [as_jax(options[place], "an option") for place in places]
    stand_ins = _filled(options, places, [np.ones(each.shape, each.dtype) for each in traced_options])
    request = entry.request(tuple(Described(each.shape, np.dtype(each.dtype)) for each in sources), stand_ins)
    if request.warning:
        warn_user(request.warning)

    def replan(arrays: Sequence[Array], values: Sequence[Array]) -> Operation:
        return entry.request(tuple(arrays), _filled(stand_ins, places, values)).operation

    settings = backend_setting(), workers_override.get()
    call = Call(
        request.operation,
        public_function(),
        entry.names,
        *settings,
        replan if places else None,
        entry.weights is window_and_filters,
    )
    result = _apply(call, *sources, *traced_options)
    if request.coordinates is None:
        return result
    return *(jnp.asarray(each.values()) for each in request.coordinates(sources[0].shape)), result


def _is_weights(option: object) -> bool:
    """Return whether it is an array that JAX traces. A number could set a shape, so its check refuses it."""
    return is_jax_tracer(option) and len(shape_of(option)) > 0


def _filled(options: Options, places: Sequence[int], values: Sequence[Array]) -> Options:
    by_place = dict(zip(places, values, strict=True))
    return tuple(by_place.get(place, option) for place, option in enumerate(options))


def as_jax(x: ArrayLike, name: str) -> jax.Array:
    array: jax.Array = x if is_jax(x) else jnp.asarray(host_array(x, name))
    return array.astype(jnp.float32) if array.dtype == jnp.bfloat16 else array


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _apply(call: Call, *sources: jax.Array) -> Any:
    return _launch(call, FORWARD, *sources)


def _form(call: Call) -> Form | None:
    """Return the call in JAX's own functions. It cannot know what other options than weights mean."""
    return form_of(call.operation) if call.has_weights or not call.replan else None


def _forward(call: Call, *primals: Any) -> tuple[jax.Array, Any]:
    """Save the sources, and a mark beside each whose gradient is wanted."""
    for index, primal in enumerate(primals):
        is_source = index < len(call.names)
        if primal.perturbed and not (call.operation.has_gradient(index) if is_source else _form(call)):
            name = call.names[index] if is_source else "its window, filters or coefficients"
            raise TypeError(
                f"this call of {call.function} has no gradient for {name} in JAX; use stop_gradient"
            )
    sources = [primal.value for primal in primals]
    return _apply(call, *sources), (sources, [() if primal.perturbed else None for primal in primals])


def _backward(call: Call, saved: Any, gradient: jax.Array) -> tuple[jax.Array | None, ...]:
    sources, marks = saved

    def of_one(index: int) -> Any:
        return (_pulled_back if index < len(call.names) else _derived)(call, index, *sources, gradient)

    return tuple(None if mark is None else of_one(index) for index, mark in enumerate(marks))


def _derived(call: Call, pulled: int, *arrays: jax.Array) -> Any:
    """Do what `_pulled_back` does, by JAX's own rules."""
    *sources, gradient = arrays
    form = _form(call)
    if form is None:
        raise NotImplementedError(f"{call.function} has no second derivative in JAX")
    _, pull = jax.vjp(lambda *values: form(*values).astype(gradient.dtype), *sources)
    return pull(gradient)[pulled]


@partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def _pulled_back(call: Call, pulled: int, *arrays: jax.Array) -> Any:
    """The arrays are the sources, and then the result's gradient."""
    return _launch(call, pulled, *arrays)


def _backward_again(call: Call, pulled: int, arrays: Sequence[jax.Array], weights: jax.Array) -> Any:
    """Return a pullback's gradients. A linear operation gives those itself, with its other pullbacks."""
    if call.replan or not call.operation.is_linear:
        return jax.vjp(partial(_derived, call, pulled), *arrays)[1](weights)
    *sources, gradient = arrays
    sources[pulled] = weights
    of_sources = (
        _pulled_back(call, index, *sources, gradient) if index != pulled and _is_inexact(source) else None
        for index, source in enumerate(sources)
    )
    return *of_sources, _apply(call, *sources)


def _is_inexact(x: jax.Array) -> bool:
    return bool(jnp.issubdtype(x.dtype, jnp.inexact))


_apply.defvjp(_forward, _backward, symbolic_zeros=True)
_pulled_back.defvjp(
    lambda call, pulled, *arrays: (_pulled_back(call, pulled, *arrays), arrays), _backward_again
)
