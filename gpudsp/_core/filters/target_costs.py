"""What convolution costs on each target, and how large a block each one can filter in a single kernel."""

import math

from ..arrays.kinds import Shape
from ..engine.backend import Backend
from ..maths.factors import ceil_div, next_product
from ..maths.precision import SINGLE, Precision
from ..maths.transform_kinds import Kind
from ..targets.cpu.backend import NativeBackend
from ..targets.cuda.backend import CudaBackend
from ..targets.cuda.block_fft import BLOCK_BYTES, Rows, fits_ordinary_block
from .bank_plan import Reach
from .costs import Costs

LONGEST_CPU_BLOCK = 1 << 15
_LONGEST_BANK_BYTES, _CACHED_BANK_BYTES = 1 << 21, 1 << 18  # Blocks are slower as they near the second.
_CUDA_BANK_BLOCK = 2048  # Longer filters take the longest block, so a bank is two launches.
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


def bank_block(
    backend: Backend, precision: Precision, reach: Reach, longest: Reach, length: int, positions: int
) -> int:
    """Return the block for a filter of this `reach` in a bank with the `longest`, or zero if none suits."""
    itemsize = precision.complex.itemsize
    if isinstance(backend, CudaBackend):
        # Shared memory holds the spectrum beside the transform's own tile.
        largest = BLOCK_BYTES // itemsize
        while 2 * largest * itemsize > backend.runtime.hardware.shared_per_block * 7 // 8:
            largest //= 2
        if (whole := longest.whole_block(length, positions)) <= min(largest, 2 * _CUDA_BANK_BLOCK):
            return 256 * next_product(ceil_div(whole, 256))
        if 4 * reach.hop(_CUDA_BANK_BLOCK) >= 3 * _CUDA_BANK_BLOCK and largest > _CUDA_BANK_BLOCK:
            return _CUDA_BANK_BLOCK
        return largest if 4 * reach.hop(largest) >= largest else 0
    if not isinstance(backend, NativeBackend):
        return 0
    unit, whole = max(64, backend.runtime.widest(precision).lanes ** 2), reach.whole_block(length, positions)

    def cost(n: int) -> float:
        blocks = 1 if n >= whole else ceil_div(positions, reach.hop(n))
        return blocks * n * (math.log2(n) + 4) * math.sqrt(1 + n * itemsize / _CACHED_BANK_BYTES)

    sizes = [
        unit * next_product(ceil_div(whole, unit)),
        *(n for bits in range(9, 20) if 4 * reach.hop(n := 1 << bits) >= n),
    ]
    return min((n for n in sizes if n * itemsize <= _LONGEST_BANK_BYTES), key=cost, default=0)
