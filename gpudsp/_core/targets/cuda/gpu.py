"""Opens the `cuda` backend on a real GPU, or says why it cannot."""

import importlib
import os
from pathlib import Path
from typing import Any

from ...engine.backend import Backend, BackendUnavailable
from .backend import CudaBackend

_INITIALIZATION_ERROR = 3  # This is CUDA's status in a process forked from one that had used it.
_SPAWN = (
    "this process was forked after its parent used CUDA",
    'start worker processes with the "spawn" method',
)
# CUPY_CACHE_IN_MEMORY is no cure: the import makes the folder all the same.
_CACHE_CURE = "set CUPY_CACHE_DIR to a writable folder"

_opened_by: int | None = None


def gpu_is_present() -> bool:
    return any(Path("/dev").glob("nvidia[0-9]*"))


def _import_cupy() -> Any:
    try:
        return importlib.import_module("cupy")
    except OSError as error:
        raise BackendUnavailable(
            "cuda", f"CuPy cannot create its kernel cache ({error})", _CACHE_CURE, gpu_is_present()
        ) from None
    except Exception as error:  # A broken install can raise anything.
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed" if is_absent else f"CuPy does not import ({_one_line(error)})"
        raise BackendUnavailable(
            "cuda", cause, "install gpudsp's cuda12 or cuda13 extra", gpu_is_present()
        ) from None


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200]


def open_backend() -> Backend:
    global _opened_by
    if _opened_by not in (None, os.getpid()):
        raise BackendUnavailable("cuda", *_SPAWN)
    cupy = _import_cupy()
    try:
        cupy.cuda.runtime.getDeviceCount()
    except Exception as error:
        if getattr(error, "status", None) == _INITIALIZATION_ERROR:
            raise BackendUnavailable("cuda", *_SPAWN) from None
        cure = "run on a machine with an NVIDIA GPU and a current driver"
        is_hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
        raise BackendUnavailable(
            "cuda", f"CUDA finds no GPU ({_one_line(error)})", cure, gpu_is_present() and not is_hidden
        ) from None
    _opened_by = os.getpid()
    backend = CudaBackend("cuda", cupy)
    try:
        backend.on_current_device().runtime.compile("base/probe", {}, 1)
    except OSError as error:
        raise BackendUnavailable(
            "cuda", f"CuPy cannot write its kernel cache ({error})", _CACHE_CURE, True
        ) from None
    except Exception as error:
        cure = "install the cuda12 or cuda13 extra that matches the driver, which brings NVRTC"
        raise BackendUnavailable(
            "cuda", f"CuPy cannot build a kernel ({_one_line(error)})", cure, True
        ) from None
    return backend
