"""On the CPU the kernel of the STFT puts the floor under its bands itself."""

from ..frames.cpu.stft import stft_kernel_with_floor
from ..frames.plan import StftKernel
from ..targets.cpu.extension import Extensions
from .plan import FlooredStft


def floored_stft_kernel(extensions: Extensions, plan: FlooredStft) -> StftKernel | None:
    return stft_kernel_with_floor(extensions.widest(plan.frames.precision), plan.frames, plan.depth)
