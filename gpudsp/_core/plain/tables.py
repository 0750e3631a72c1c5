"""Tables that were made on the host, as tensors."""

import numpy as np
import torch
from torch import Tensor

from ..arrays.kinds import Array
from .arithmetic import is_for_onnx


def constant(values: Array, like: Tensor) -> Tensor:
    """Return a real table in the precision of `like`, and beside it."""
    table, dtype = np.array(values, float), like.dtype.to_real()
    if not is_for_onnx() or torch._C._is_tracing():
        return torch.tensor(table, dtype=dtype, device=like.device)
    # PyTorch loses a tensor that appears while it lowers an exported program, so the table is a node of
    # ONNX's. That holds single precision, and a second node has what the first rounded away.
    result = _onnx_constant(table).to(like.device, dtype)
    if dtype == torch.float64:
        result = result + _onnx_constant(table - table.astype(np.float32)).to(result)
    return result


def _onnx_constant(table: Array) -> Tensor:
    values = {"value_floats": table.astype(np.float32).ravel().tolist()}
    flat = torch.onnx.ops.symbolic("Constant", (), values, dtype=torch.float32, shape=(table.size,))
    return flat.reshape(table.shape)
