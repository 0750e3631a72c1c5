"""Complex values as two real tensors, and functions whose derivatives are zero where our kernels' are."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.jit import is_scripting  # type: ignore[attr-defined]


class Parts(NamedTuple):
    """Complex values.

    ONNX has no complex numbers, and few devices have all of PyTorch's operators for them.
    """

    real: Tensor
    imag: Tensor


def parts_of(values: Tensor) -> Parts:
    if not values.is_complex():
        return Parts(values, torch.zeros_like(values))
    pairs = torch.view_as_real(values.resolve_conj())
    return Parts(pairs[..., 0], pairs[..., 1])


def joined(parts: Parts) -> Tensor:
    return torch.view_as_complex(torch.stack([parts.real, parts.imag], -1))


def swapped(parts: Parts) -> Parts:
    """Swap the last two axes."""
    return Parts(parts.real.transpose(-1, -2), parts.imag.transpose(-1, -2))


def power_of(parts: Parts) -> Tensor:
    return parts.real * parts.real + parts.imag * parts.imag


def raised(power: Tensor, exponent: float) -> Tensor:
    """Raise values that are not negative. At zero the derivatives are zero, and not NaN."""
    if exponent == 1:
        return power
    is_zero = power == 0
    return power.masked_fill(is_zero, 1.0).pow(exponent).masked_fill(is_zero, 0.0)


def product(rows: Tensor, matrix: Tensor) -> Tensor:
    """Multiply by a matrix in the rows' precision, which autocast would lower."""
    if not is_scripting():
        with without_autocast(rows):
            return rows @ matrix.to(rows)
    return rows @ matrix.to(rows)


def without_autocast(x: Tensor) -> torch.autocast:
    return torch.autocast("cpu" if x.is_meta else x.device.type, enabled=False)


def floating(x: Tensor) -> Tensor:
    """Return `x` in the precision that its transform has. Single precision would round wide integers."""
    if x.is_complex() or x.dtype == torch.float64:
        return x
    return x.double() if x.dtype in (torch.int32, torch.int64) else x.float()


def is_for_onnx() -> bool:
    if not is_scripting():
        return torch.onnx.is_in_onnx_export()
    return False
