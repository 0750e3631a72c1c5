"""What a call's options come to, and that request once it is bound to a backend."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from ..arrays.contexts import ArrayContext
from ..arrays.frozen import FrozenArray
from ..arrays.kinds import Shape
from .backend import Backend
from .dispatch import choose_backend, open_backend
from .operation import Operation, Runnable
from .program import Arrays
from .staging import ThroughTheHost, on_host_arrays

COPY = methodcaller("copy")


class Request(NamedTuple):
    """The operation that a call's options describe, for arrays of some shapes and dtypes."""

    operation: Operation
    suits: Callable[..., bool] | None = None  # This says whether the request also holds for other shapes.
    warning: str = ""  # The user gets it at every call.
    # These arrays are returned before the result.
    coordinates: Callable[[Shape], tuple[FrozenArray, ...]] | None = None


@dataclass(slots=True)
class BoundCall:
    """A request that is bound."""

    program: Runnable
    backend: str
    warning: str
    coordinates: Arrays


def backend_for(operation: Operation, context: ArrayContext, sources: Arrays) -> Backend:
    if not operation.needs_kernels:
        return open_backend(context.owner or "numpy")
    return choose_backend(context.owner, sources[0].size, operation.work_per_byte)


def bind(request: Request, backend: Backend, context: ArrayContext, sources: Arrays) -> BoundCall:
    operation, _, warning, coordinates_of = request
    program: Runnable
    if backend.xp is context.xp:
        program = operation.program(backend.on_current_device(), sources)
    elif context.xp is np:
        program = on_host_arrays(operation, backend, sources)
    else:
        program = ThroughTheHost(operation, backend, context.xp)
    coordinates = tuple(map(context.constant, coordinates_of(sources[0].shape))) if coordinates_of else ()
    return BoundCall(program, backend.name, warning, coordinates)
