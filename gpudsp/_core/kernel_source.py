"""Makes one translation unit of a kernel: its constants, then its text with the includes inlined.

CuPy's disk cache does not look into included files, so it would reuse a binary after a header changed.
"""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


@functools.cache
def kernels_folder() -> Path:
    """Inside the package when it is installed, beside it in a checkout."""
    installed = _PACKAGE / "kernels"
    return installed if installed.is_dir() else _PACKAGE.parent / "kernels"


def _inlined(path: Path, seen: set[Path]) -> str:
    if path in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
    return _INCLUDE.sub(lambda include: _inlined(kernels_folder() / include[1], seen), text)


def _declaration(name: str, value: object) -> str:
    if isinstance(value, str):
        return f"#define {name} {value}"
    if isinstance(value, bool):
        return f"constexpr bool {name} = {str(value).lower()};"
    if isinstance(value, tuple):
        return f"constexpr int {name}[] = {{{', '.join(map(str, value))}}};"
    return f"constexpr int {name} = {value:d};"


def kernel_source(name: str, constants: Mapping[str, object]) -> str:
    """The `name` is that of a file under kernels/cuda, such as "frames/stft"."""
    declarations = (_declaration(*constant) for constant in constants.items())
    return "\n".join([*declarations, "", _inlined(kernels_folder() / "cuda" / f"{name}.cu", set())])


def loaded_kernel(cupy: Any, device: int, source: str, name: str) -> Any:
    """Return a RawKernel that is compiled for the current `device`."""
    # A new thread, such as autograd's, has no CUDA context until it sets its device.
    cupy.cuda.runtime.setDevice(device)
    kernel = cupy.RawKernel(source, name, options=("--std=c++17",))
    kernel.compile()
    return kernel
