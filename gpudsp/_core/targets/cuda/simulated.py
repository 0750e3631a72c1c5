"""Opens the `cuda-sim` backend: the `cuda` backend, with the simulator standing in for CuPy."""

from ....sim import cupy, devices, nvrtc
from ....sim.cupy.kernel import last_report
from ...engine.backend import Backend, BackendUnavailable
from .backend import CudaBackend


def open_backend() -> Backend:
    try:
        nvrtc.library()
    except (ImportError, OSError, RuntimeError):
        raise BackendUnavailable(
            "cuda-sim", "NVRTC, the CUDA compiler, is not installed", "install gpudsp's sim extra"
        ) from None
    try:
        devices.default_model()
    except ValueError as error:
        raise BackendUnavailable("cuda-sim", str(error), "correct or unset it") from None
    return CudaBackend("cuda-sim", cupy, last_report, devices.current_model)
