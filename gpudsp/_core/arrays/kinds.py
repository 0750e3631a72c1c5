"""The kinds of array that users pass. Inside, there are two: NumPy's, and CuPy's or its stand-in's."""

import sys
from typing import Any

import numpy as np

Array = Any  # a NumPy or device array
ArrayLike = Any  # also a list or a PyTorch tensor

_DEVICE_MODULES = {"cuda": "cupy", "cuda-sim": "gpudsp.sim.cupy"}
_NUMBER_TYPE_CODES = "?bBhHiIlLqQnNpPefdFD"


def device_backend(x: object) -> str | None:
    """The backend in whose memory `x` lies, or None for anything on the host."""
    for name, module in _DEVICE_MODULES.items():
        if isinstance(x, getattr(sys.modules.get(module), "ndarray", ())):
            return name
    return None


def array_module(x: Array) -> Any:
    home = device_backend(x)
    return sys.modules[_DEVICE_MODULES[home]] if home else np


def is_tensor(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_lazy(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("dask.array"), "Array", ()))


def accept(x: ArrayLike, name: str = "x", lazy: bool = False) -> Array:
    """`x` as an array of numbers, in the same place and without a copy. With `lazy`, Dask arrays pass."""
    if type(x) is not np.ndarray and not (lazy and is_lazy(x)):
        x = unwrap(x, name)
    if x.dtype.char in _NUMBER_TYPE_CODES:
        return x
    if x.dtype.kind in "fc":
        raise TypeError(
            f"{name} has dtype {x.dtype}: long double is not supported; convert it to float64 or complex128"
        )
    raise TypeError(f"{name} must hold boolean, integer, floating or complex numbers, got dtype {x.dtype}")


def unwrap(x: ArrayLike, name: str) -> Array:
    if device_backend(x):
        return x
    if is_tensor(x):
        return _from_tensor(x, name)
    if is_lazy(x):
        raise TypeError(
            f"{name} is a Dask array, which this function does not take; call {name}.compute() first"
        )
    if "numpy.ma" in sys.modules and np.ma.is_masked(x):
        raise TypeError(f"{name} has masked values; choose what stands for them with {name}.filled(value)")
    try:
        return np.asarray(x)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None


def _from_tensor(tensor: Any, name: str) -> Array:
    if tensor.requires_grad:
        raise TypeError(f"{name} requires gradients, which gpudsp does not compute; pass {name}.detach()")
    tensor = tensor.resolve_conj().resolve_neg()
    if tensor.dtype == sys.modules["torch"].bfloat16:
        tensor = tensor.float()
    if tensor.device.type == "cpu":
        return tensor.numpy()
    if tensor.device.type != "cuda":
        raise TypeError(
            f"{name} is on the device {tensor.device}; tensors must be on the CPU or a CUDA device"
        )
    import cupy

    return cupy.from_dlpack(tensor)


def as_tensor(x: Array) -> Any:
    torch = sys.modules["torch"]
    if min(x.strides, default=0) < 0:
        x = x.copy()
    return torch.from_numpy(x) if isinstance(x, np.ndarray) else torch.from_dlpack(x)


def like(values: Any, x: ArrayLike) -> Any:
    """NumPy `values` as the kind of array that `x` is, in the same place. Beside a Dask array they stay."""
    if is_tensor(x):
        return as_tensor(values).to(x.device)
    if not device_backend(x):
        return values
    with x.device:
        return array_module(x).asarray(values)


def to_host(x: Array) -> Any:
    """A NumPy array with the values of `x`, and its order in memory."""
    if isinstance(x, np.ndarray):
        return x
    order = np.argsort([-abs(stride) for stride in x.strides], kind="stable")
    return x.transpose(*order.tolist()).get().transpose(*np.argsort(order))


def host_numbers(x: ArrayLike, name: str, real: bool = False) -> Any:
    """A small parameter array in double precision on the host, where plans are made."""
    values = to_host(accept(x, name))
    if real and values.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, got NaN or infinity")
    return np.array(values, np.complex128 if values.dtype.kind == "c" else np.float64)


def axis_length(x: Array, axis: int = -1, name: str = "x") -> int:
    if x.ndim == 0 or x.shape[axis] == 0:
        raise ValueError(f"{name} must have at least one sample along axis {axis}, got shape {x.shape}")
    return int(x.shape[axis])


def batch_shape(*shapes: tuple[int, ...], axes: int = 1) -> tuple[int, ...]:
    """What all but the last `axes` axes broadcast to."""
    try:
        return np.broadcast_shapes(*(shape[:-axes] for shape in shapes))
    except ValueError:
        raise ValueError(
            f"the batch axes must broadcast together, got shapes {' and '.join(map(str, shapes))}"
        ) from None


def along(axis: int, index: Any) -> tuple[Any, ...]:
    """An index for one axis, which must not be negative."""
    return (*[slice(None)] * axis, index)


def is_supported(x: ArrayLike) -> bool:
    try:
        accept(x)
    except TypeError:
        return False
    return True
