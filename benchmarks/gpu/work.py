"""What a row of the benchmark is: some work, and the kind of array that it is done on."""

import enum
import functools
import importlib
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cupy
import numpy as np
import torch

import gpudsp

Function = Callable[..., Any]
Run = Callable[[], list[Any]]  # gives the result, and then any gradients
Shape = tuple[int, ...]

_NOISE_PERIOD = 4_000_037  # a prime, so that no two rows of an input are alike


class On(enum.Enum):
    ARRAYS = "arrays"  # CuPy's
    TENSORS = "tensors"
    GRADIENT = "forward and backward"  # of the first input
    HOST = "from the host and back"


class Reference(NamedTuple):
    """A function of tensors on the CPU, in double precision."""

    name: str
    function: Function


def by_torch(function: Function) -> Reference:
    return Reference("PyTorch", function)


def by_scipy(function: Function, name: str = "SciPy") -> Reference:
    return Reference(
        name, lambda *tensors: torch.from_numpy(np.array(function(*map(torch.Tensor.numpy, tensors))))
    )


def by_numpy_backend(function: Function) -> Reference:
    """For work that no library on a bare GPU machine does. It shares no kernel with the GPU."""
    return by_scipy(gpudsp.use_backend("numpy")(function), "the numpy backend")


def in_cupyx(path: str) -> Function:
    """A function such as "signal.welch" of `cupyx.scipy`, which is imported only when it is called."""
    module, name = f"cupyx.scipy.{path}".rsplit(".", 1)
    return lambda *arrays, **options: getattr(importlib.import_module(module), name)(*arrays, **options)


def module(make: Callable[[], torch.nn.Module]) -> Function:
    """A module as a function. It is made once for each device and precision of its input."""
    made = functools.cache(
        lambda device, is_double: make().to(device, torch.float64 if is_double else torch.float32)
    )
    return lambda x, *rest: made(x.device, x.dtype in (torch.float64, torch.complex128))(x, *rest)


def constant(values: np.ndarray) -> Function:
    """A function that gives `values` beside any array, and uploads them only once."""

    @functools.cache
    def placed(kind: type, device: str, is_double: bool) -> Any:
        rounded = values.astype(np.float64 if is_double else np.float32)
        return torch.from_numpy(rounded).to(device) if kind is torch.Tensor else cupy.asarray(rounded)

    return lambda x: values if type(x) is np.ndarray else placed(type(x), str(x.device), x.real.itemsize == 8)


@functools.cache
def _period_of_noise() -> np.ndarray:
    return np.random.default_rng(0).standard_normal(_NOISE_PERIOD, np.float32)


def noise(shape: Shape, dtype: Any = np.float32, start: int = 0) -> np.ndarray:
    real = np.finfo(dtype).dtype
    count = math.prod(shape) * np.dtype(dtype).itemsize // real.itemsize
    period = _period_of_noise()[start:]
    return np.resize(period[:count], count).astype(real, copy=False).view(dtype).reshape(shape)


class Work(NamedTuple):
    name: str
    ours: Function
    reference: Reference
    peers: dict[str, Function]  # one whose name begins with "torch" takes tensors
    shape: Shape
    quick_shape: Shape
    on: Sequence[On] = (On.ARRAYS,)
    dtype: Any = np.float32
    make_inputs: Callable[[np.ndarray], list[np.ndarray]] | None = None  # from noise of the shape
    tolerance: float = 2e-5
    gradient_tolerance: float = 2e-4
    peers_differ: bool = False  # they use another filter or method, so only shapes are compared

    def inputs(self, is_quick: bool) -> list[np.ndarray]:
        x = noise(self.quick_shape if is_quick else self.shape, self.dtype)
        return self.make_inputs(x) if self.make_inputs else [x]


def _last(result: Any) -> Any:
    """Without any frequencies and times."""
    return result[-1] if isinstance(result, tuple) else result


def _uploaded(x: np.ndarray) -> Any:
    """CuPy would put spectra that lie frame by frame into C's order, which PyTorch does not."""
    is_frame_major = x.ndim > 1 and x.strides[-2] < x.strides[-1]
    return cupy.asarray(x.swapaxes(-1, -2)).swapaxes(-1, -2) if is_frame_major else cupy.asarray(x)


def _on_arrays(function: Function, inputs: list[np.ndarray]) -> Run:
    arrays = [_uploaded(each) for each in inputs]
    return lambda: [_last(function(*arrays))]


def _is_frame_major(result: torch.Tensor) -> bool:
    return result.ndim > 1 and result.stride(-2) == 1


def _on_tensors(function: Function, tensors: list[torch.Tensor], has_gradient: bool) -> Run:
    if not has_gradient:
        return lambda: [_last(function(*tensors))]
    x = tensors[0].requires_grad_()

    @functools.cache
    def weights(shape: Shape, dtype: torch.dtype, is_frame_major: bool) -> torch.Tensor:
        """The result's gradient, laid out as the result is."""
        values = torch.from_numpy(noise(shape, np.complex64 if dtype.is_complex else np.float32, start=1))
        values = values.to(x.device, dtype)
        return values.mT.contiguous().mT if is_frame_major else values

    def run() -> list[torch.Tensor]:
        result = _last(function(*tensors))
        return [
            result,
            *torch.autograd.grad(result, x, weights(result.shape, result.dtype, _is_frame_major(result))),
        ]

    return run


class Row(NamedTuple):
    work: Work
    on: On

    @property
    def has_gradient(self) -> bool:
        return self.on is On.GRADIENT

    @property
    def tolerance(self) -> float:
        return self.work.gradient_tolerance if self.has_gradient else self.work.tolerance

    @property
    def peers(self) -> list[str]:
        """Only PyTorch's have gradients."""
        return [name for name in self.work.peers if name.startswith("torch") or not self.has_gradient]

    def expected(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        wide = [
            each.astype(np.result_type(each, np.float64)) if each.dtype.kind in "fc" else each
            for each in inputs
        ]
        return on_the_host(
            _on_tensors(self.work.reference.function, list(map(torch.from_numpy, wide)), self.has_gradient)()
        )

    def ours(self, inputs: list[np.ndarray]) -> Run:
        if self.on is On.HOST:
            return gpudsp.use_backend("cuda")(lambda: [_last(self.work.ours(*inputs))])
        return self._on_the_card(self.work.ours, inputs, takes_tensors=self.on is not On.ARRAYS)

    def peer(self, name: str, inputs: list[np.ndarray]) -> Run:
        place = functools.partial(self._on_the_card, self.work.peers[name], inputs, name.startswith("torch"))
        return (lambda: on_the_host(place()())) if self.on is On.HOST else place()

    def _on_the_card(self, function: Function, inputs: list[np.ndarray], takes_tensors: bool) -> Run:
        if not takes_tensors:
            return _on_arrays(function, inputs)
        return _on_tensors(function, [torch.from_numpy(each).cuda() for each in inputs], self.has_gradient)


def on_the_host(results: list[Any]) -> list[np.ndarray]:
    return [
        each.detach().cpu().resolve_conj().numpy() if isinstance(each, torch.Tensor) else cupy.asnumpy(each)
        for each in results
    ]


def relative_error(results: list[np.ndarray], expected: list[np.ndarray]) -> float:
    """The largest among them, in the L2 norm."""
    errors = []
    for result, reference in zip(results, expected, strict=True):
        if result.shape != reference.shape:
            raise AssertionError(f"the result has the shape {result.shape}, and not {reference.shape}")
        errors.append(np.linalg.norm((result - reference).ravel()) / np.linalg.norm(reference.ravel()))
    return float(np.max(errors))
