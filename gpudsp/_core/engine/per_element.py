"""Small CUDA kernels that make each element of an array by itself, in place of a chain of array operations.

Each is a file under kernels/cuda that includes base/elements.cuh, and needs no launcher of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .layout import View
from .program import Builder


class ElementKernel(Protocol):
    def __call__(self, builder: Builder, views: Sequence[View], arguments: Sequence[int | bytes], /) -> None:
        """Add the launch, with a thread's turn for each element of the last view."""


class PerElement(NamedTuple):
    name: str
    constants: tuple[tuple[str, object], ...]

    @property
    def kernel_type(self) -> type[ElementKernel]:
        return ElementKernel


def bind_per_element(
    builder: Builder, name: str, views: Sequence[View], *arguments: int | bytes, **constants: object
) -> bool:
    """Add the kernel of that `name`, or return False if the backend is no GPU.

    The views broadcast to the last. The kernel takes their arrays, their layouts, and then the `arguments`.
    """
    kernel = builder.backend.kernel(PerElement(name, tuple(constants.items())))
    if kernel:
        kernel(builder, views, arguments)
    return kernel is not None
