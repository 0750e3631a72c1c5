"""Tells apart the kinds of array that users pass. Inside, there are two: NumPy's and CuPy's."""

import sys
from typing import Any

import numpy as np

from ..callers import public_function

Array = Any  # This is a NumPy array, or one of CuPy or its stand-in; CuPy has no types to name.
ArrayLike = Any  # This is whatever a user passes for an array.
DType = np.dtype[Any]
Shape = tuple[int, ...]

DEVICE_MODULES = {"cuda": "cupy", "cuda-sim": "gpudsp.sim.cupy"}
_NUMBER_TYPE_CODES = "?bBhHiIlLqQnNpPefdFD"


def device_backend(x: object) -> str | None:
    """Return the backend whose array `x` is, or None if it is not CuPy's or the stand-in's."""
    for name, module in DEVICE_MODULES.items():
        if isinstance(x, getattr(sys.modules.get(module), "ndarray", ())):
            return name
    return None


def array_module(x: Array) -> Any:
    backend = device_backend(x)
    return sys.modules[DEVICE_MODULES[backend]] if backend else np


def is_tensor(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_jax(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("jax"), "Array", ()))


def is_jax_tracer(x: object) -> bool:
    """Return whether `x` stands for an array inside one of JAX's transformations."""
    return isinstance(x, getattr(sys.modules.get("jax.core"), "Tracer", ()))


def library_of(x: ArrayLike) -> Any:
    """Return the module whose functions keep the kind of a user's array."""
    if is_jax(x):
        return sys.modules["jax.numpy"]
    return sys.modules["torch"] if is_tensor(x) else array_module(x)


def is_labelled(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("xarray"), "DataArray", ()))


def is_lazy(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("dask.array"), "Array", ()))


def is_on_device(x: ArrayLike) -> bool:
    if is_tensor(x):
        return bool(x.is_cuda)
    return hasattr(x, "__cuda_array_interface__")


def is_complex(x: ArrayLike) -> bool:
    """Return whether an array or a tensor is complex."""
    return bool(x.is_complex() if is_tensor(x) else x.dtype.kind == "c")


def check_numbers(dtype: DType, name: str) -> None:
    if dtype.char in _NUMBER_TYPE_CODES:
        return
    if dtype.kind in "fc":
        raise TypeError(
            f"{name} has dtype {dtype}: long double is not supported; convert it to float64 or complex128"
        )
    raise TypeError(f"{name} must hold boolean, integer, floating or complex numbers, got dtype {dtype}")


def is_compiling() -> bool:
    return "torch" in sys.modules and bool(sys.modules["torch"].compiler.is_compiling())


def is_making_a_graph() -> bool:
    """Return whether PyTorch is compiling, exporting or tracing."""
    return is_compiling() or ("torch" in sys.modules and sys.modules["torch"]._C._is_tracing())


def is_recording(torch: Any) -> bool:
    """Return whether `jit.trace` or `make_fx` is recording the operators that real tensors go through."""
    if torch._C._is_tracing():
        return True
    proxies = torch._C._len_torch_function_stack() and sys.modules.get("torch.fx.experimental.proxy_tensor")
    return bool(proxies and proxies.get_proxy_mode())


def refuse_to_be_recorded(torch: Any) -> None:
    """Raise if a graph is being recorded.

    It would not see this work, and would keep its result as a constant.
    """
    if is_recording(torch):
        raise TypeError(
            f"this call of {public_function()} cannot be traced; make it outside jit.trace or make_fx"
        )


def is_tracked(*arrays: ArrayLike) -> bool:
    """Return whether PyTorch must see the call, in order to differentiate, compile, export or map it."""
    torch: Any = sys.modules.get("torch")
    tensor_type: Any = getattr(torch, "Tensor", ())
    has_tensors = False
    for x in arrays:
        if not isinstance(x, tensor_type):
            continue
        if not has_tensors and torch.compiler.is_compiling():
            return True
        has_tensors = True
        if x.is_meta or (x.requires_grad and torch.is_grad_enabled()):
            return True
        if type(x) is not tensor_type and type(x).__torch_dispatch__ is not tensor_type.__torch_dispatch__:
            return True
    return has_tensors and bool(
        torch._C._are_functorch_transforms_active()
        or is_recording(torch)
        or torch.autograd.forward_ad._current_level >= 0
    )


def untracked_view(x: ArrayLike) -> Array | None:
    """Return a NumPy view of a plain tensor on the CPU, if nothing at all in PyTorch could be watching it."""
    torch: Any = sys.modules.get("torch")
    if torch is None or type(x) is not torch.Tensor or torch.compiler.is_compiling() or x.requires_grad:
        return None
    core = torch._C
    if core._are_functorch_transforms_active() or core._is_tracing() or core._len_torch_function_stack():
        return None
    try:
        return x.numpy() if torch.autograd.forward_ad._current_level < 0 else None
    except (RuntimeError, TypeError):  # It is conjugated, or has a dtype that NumPy lacks.
        return None


def without_gradient(x: ArrayLike) -> ArrayLike:
    if is_jax(x):
        return sys.modules["jax"].lax.stop_gradient(x)
    return x.detach() if is_tensor(x) else x


def shape_of(x: ArrayLike) -> Shape:
    """Return the shape of any kind of array, without reading it."""
    if hasattr(x, "shape"):
        return tuple(x.shape)
    interface = getattr(x, "__cuda_array_interface__", None)
    return tuple(interface["shape"] if interface else np.shape(x))


class NoGradientError(TypeError):
    """PyTorch tracks a tensor whose values our kernels would take as constants."""


def no_gradient(name: str) -> NoGradientError:
    return NoGradientError(
        f"{name} requires gradients, but this call of {public_function()} has none for it; "
        f"pass {name}.detach()"
    )


def has_tangent(tensor: Any) -> bool:
    """Return whether forward-mode differentiation tracks the tensor."""
    forward_ad = sys.modules["torch"].autograd.forward_ad
    return forward_ad._current_level >= 0 and forward_ad.unpack_dual(tensor).tangent is not None


def is_learned(x: ArrayLike) -> bool:
    """Return whether it is a tensor whose derivatives are wanted, or one that `torch.func` may follow."""
    if not is_tensor(x):
        return False
    torch = sys.modules["torch"]
    if x.requires_grad and torch.is_grad_enabled():
        return True
    return not torch.compiler.is_compiling() and (
        has_tangent(x) or torch._C._functorch.is_functorch_wrapped_tensor(x)
    )


def without_wrappers(tensor: Any, name: str) -> Any:
    """Return the tensor that `torch.func` has wrapped, if none of its transforms needs to follow it."""
    torch = sys.modules["torch"]
    if has_tangent(tensor):
        raise no_gradient(name)
    while torch._C._functorch.is_functorch_wrapped_tensor(tensor):
        if torch._C._functorch.is_batchedtensor(tensor):
            raise NoGradientError(f"{public_function()} cannot be mapped over {name}; call it for each one")
        if tensor.requires_grad and torch.is_grad_enabled():
            raise no_gradient(name)
        tensor = torch._C._functorch.get_unwrapped(tensor)
    return tensor


def plain_tensor(tensor: Any, name: str) -> Any:
    """Return a tensor whose memory holds its values, in a dtype that NumPy has."""
    if tensor.requires_grad:
        if sys.modules["torch"].is_grad_enabled():
            raise no_gradient(name)
        tensor = tensor.detach()
    if not (tensor.is_cpu or tensor.is_cuda):
        raise TypeError(
            f"{name} is on the device {tensor.device}; tensors must be on the CPU or a CUDA device"
        )
    tensor = tensor.resolve_conj().resolve_neg()
    return tensor.float() if tensor.dtype is sys.modules["torch"].bfloat16 else tensor


def from_array_like(x: ArrayLike, name: str) -> Array:
    """Anything on the host but a tensor, as a NumPy array."""
    if is_lazy(x) or (is_labelled(x) and x.chunks):
        raise TypeError(
            f"{name} is a Dask array, which this function does not take; call {name}.compute() first"
        )
    if "jax" in sys.modules and is_jax(x):
        if is_jax_tracer(x):
            raise TypeError(
                f"JAX traces {name}, but this call of {public_function()} needs its values; "
                "pass a concrete array, or make the call outside jit, grad and vmap"
            )
        return np.asarray(x).astype(np.float32) if x.dtype.name == "bfloat16" else np.asarray(x)
    if "numpy.ma" in sys.modules and np.ma.is_masked(x):
        raise TypeError(f"{name} has masked values; choose what stands for them with {name}.filled(value)")
    try:
        return np.asarray(x)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
