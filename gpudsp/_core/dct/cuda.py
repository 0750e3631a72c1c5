"""On a GPU the kernel of the DFT also does cosine and sine transforms, with other loaders and storers."""

from ..fft.cuda.transform import transform_kernel
from ..fft.plan import RowKernel
from ..targets.cuda.runtime import Runtime
from .plan import CosineTransform


def cosine_kernel(runtime: Runtime, plan: CosineTransform) -> RowKernel:
    return transform_kernel(runtime, plan.transform)
