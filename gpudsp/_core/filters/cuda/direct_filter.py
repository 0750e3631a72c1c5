"""Launches the kernels that convolve by the defining sum: direct_filter.cu and image_filter.cu."""

import functools

from ...cache import cached
from ...engine.layout import Batch, View
from ...engine.program import Builder
from ...maths.factors import ceil_div
from ...targets.cuda.block_kernel import sample_constants
from ...targets.cuda.hardware import WARP
from ...targets.cuda.runtime import Runtime
from ..plan import FilterKernel, PlaneFilter
from .patches import PatchKernel, bind_patches, for_channels

_CHUNK = 8  # kernels/cuda/filters/taps.cuh has the same number.
_SIGNAL_RUN, _IMAGE_RUN = 17, 16  # A thread sums so many outputs.
_IMAGE_THREADS = 128


def _constants(plan: PlaneFilter, run: int) -> dict[str, object]:
    """A thread's run lies along the first of the filter's axes."""
    taps = plan.extents[0].taps
    chunks = max(0, ceil_div(taps, _CHUNK) - 2)
    return {
        "REAL": plan.precision.c_name,
        "RUN": run,
        "FIRST_TAPS": taps - chunks * _CHUNK,
        "HAS_CHUNKS": chunks > 0,
        **sample_constants(plan.sample_dtype),
    }


@cached
def _signal_kernel(runtime: Runtime, plan: PlaneFilter, channels: int) -> PatchKernel | None:
    outputs = WARP * _SIGNAL_RUN
    shared_bytes = (outputs + plan.extents[0].taps - 1) * plan.precision.real.itemsize
    if channels > 1 or shared_bytes > runtime.hardware.shared_per_block:
        return None
    return PatchKernel(
        runtime.compile("filters/direct_filter", _constants(plan, _SIGNAL_RUN), WARP, shared_bytes),
        1,
        outputs,
    )


@cached
def _image_kernel(runtime: Runtime, plan: PlaneFilter, channels: int) -> PatchKernel | None:
    y, x = plan.extents
    pitch = _IMAGE_THREADS + ceil_div((x.taps - 1) * channels, _CHUNK) * _CHUNK
    shared_bytes = (_IMAGE_RUN + y.taps - 1) * pitch * plan.precision.real.itemsize
    if shared_bytes > runtime.hardware.shared_per_block:
        return None
    constants = _constants(plan, _IMAGE_RUN) | {
        "BLOCK_THREADS": _IMAGE_THREADS,
        "PITCH": pitch,
        "CHANNELS": channels,
        "SEPARABLE": plan.is_separable,
        "SKIPS_ZEROS": plan.is_separable and x.skips_zeros,
    }
    compiled = runtime.compile("filters/image_filter", constants, _IMAGE_THREADS, shared_bytes)
    return PatchKernel(compiled, _IMAGE_RUN, _IMAGE_THREADS, channels)


def direct_filter_kernel(runtime: Runtime, plan: PlaneFilter) -> FilterKernel | None:
    kernel_for = functools.partial(_signal_kernel if len(plan.extents) == 1 else _image_kernel, runtime, plan)

    def bind(builder: Builder, batch: Batch, images: View, filters: View, results: View) -> None:
        kernel, batch = for_channels(batch, kernel_for)
        bind_patches(builder, kernel, plan.extents, batch, images, (filters,), results)

    return bind if kernel_for(1) else None
