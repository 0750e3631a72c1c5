"""What convolution costs on each target, and how large a block each one can filter in a single kernel."""

from ..arrays.kinds import Shape
from ..engine.backend import Backend
from ..maths.precision import SINGLE, Precision
from ..maths.transform_kinds import Kind
from ..targets.cpu.backend import NativeBackend
from ..targets.cuda.backend import CudaBackend
from ..targets.cuda.block_fft import BLOCK_BYTES, Rows, fits_ordinary_block
from .costs import Costs

LONGEST_CPU_BLOCK = 1 << 15
CUDA_TILE = (64, 128)  # These are the rows and columns that a block of tile_filter.cu transforms.

_CUDA = Costs(tap=1.4, stage=3.2, comfortable_block=1 << 12, tile=CUDA_TILE)  # These count instructions.
_CPU = Costs(tap=0.03, stage=0.11, comfortable_block=1 << 12)
_NUMPY = Costs(tap=0.5, stage=0.15, comfortable_block=1 << 13)


def costs_of(backend: Backend) -> Costs:
    if isinstance(backend, NativeBackend):
        return _CPU._replace(blocks_at_once=backend.runtime.widest(SINGLE).lanes)
    return _CUDA if backend.target == "cuda" else _NUMPY


def longest_fused_block(backend: Backend, precision: Precision, is_complex: bool) -> int:
    """Return the largest power of two for which a `BlockFilter` has a kernel, or zero if none has."""
    if backend.target == "cuda":
        return BLOCK_BYTES // (precision.complex if is_complex else precision.real).itemsize
    return LONGEST_CPU_BLOCK if backend.target == "cpu" else 0


def filters_by_cosines(backend: Backend, shape: Shape, precision: Precision) -> bool:
    """Return whether four passes of DCTs over an image of this shape beat three over its reflected period."""
    if len(shape) == 3:  # A volume's period is eight times its size.
        return True
    if not isinstance(backend, CudaBackend):
        return backend.target == "cpu"
    (height, width), hardware = shape, backend.runtime.hardware
    rows, columns = (
        Rows(Kind.REAL_TO_HALF, 2 * width, precision, hardware),
        Rows(Kind.COMPLEX, 2 * height, precision, hardware),
    )
    return not (fits_ordinary_block(rows) and fits_ordinary_block(columns))
