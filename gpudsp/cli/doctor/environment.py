"""What is installed and set, without importing any of it. No path or user's name goes into the report."""

import importlib.metadata
import importlib.util
import os
import platform
import re
from pathlib import Path
from types import ModuleType

from ... import __version__

_PACKAGES = re.compile(r"numpy|scipy|torch|cupy.*|nvidia-cuda-(nvrtc|runtime).*")
_SETTINGS = (
    "GPUDSP_BACKEND",
    "GPUDSP_ISA",
    "GPUDSP_SIM_DEVICE",
    "OMP_NUM_THREADS",
    "CUDA_VISIBLE_DEVICES",
    "CUPY_CUDA_PER_THREAD_DEFAULT_STREAM",
    "CUPY_GPU_MEMORY_LIMIT",
)


def installed() -> dict[str, str]:
    """Versions of the packages that matter, by name."""
    versions = {
        (each.name or "").lower().replace("_", "-"): each.version
        for each in importlib.metadata.distributions()
    }
    return {name: versions[name] for name in sorted(versions) if _PACKAGES.fullmatch(name)}


def pytorch_cuda_version() -> str | None:
    """Return the CUDA that PyTorch is built for, if any.

    Its import takes seconds, and may be what is broken.
    """
    spec = importlib.util.find_spec("torch")
    if spec is None or spec.origin is None:
        return None
    source = Path(spec.origin).with_name("version.py")
    found = source.is_file() and re.search(
        r"^cuda\b.*= ['\"]([\d.]+)", source.read_text(encoding="utf-8"), re.MULTILINE
    )
    return found[1] if found else None


def description() -> list[str]:
    packages = ", ".join(f"{name} {version}" for name, version in installed().items())
    settings = " ".join(f"{name}={os.environ[name]}" for name in _SETTINGS if name in os.environ)
    return [
        f"gpudsp {__version__}",
        f"system    Python {platform.python_version()}, {platform.platform()}",
        f"packages  {packages}",
        f"settings  {settings or 'none'}",
    ]


def conflicts() -> list[str]:
    """Return a message for each conflict, which names its cure."""
    cupys = [name for name in installed() if name.startswith("cupy")]
    if len(cupys) > 1:
        return [f"{' and '.join(cupys)} overwrite each other. Uninstall all of them, then install one."]
    torch_cuda = pytorch_cuda_version()
    cupy_cuda = re.fullmatch(r"cupy-cuda(\d+)x", cupys[0]) if cupys else None
    if not (torch_cuda and cupy_cuda):
        return []
    major = torch_cuda.partition(".")[0]
    if major == cupy_cuda[1]:
        return []
    return [
        f"PyTorch is built for CUDA {major} and CuPy for CUDA {cupy_cuda[1]}, "
        f"so their NVIDIA packages conflict. Uninstall {cupys[0]}, and install gpudsp's cuda{major} extra."
    ]


def _dotted(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def cuda_versions(cupy: ModuleType) -> str:
    runtime = cupy.cuda.runtime
    free, total = cupy.cuda.Device().mem_info
    return (
        f"driver {_dotted(runtime.driverGetVersion())}, runtime {_dotted(runtime.runtimeGetVersion())}, "
        f"{runtime.getDeviceCount()} device(s), {free / 2**30:.1f} of {total / 2**30:.1f} GiB free"
    )
