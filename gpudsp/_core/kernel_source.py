"""Makes one translation unit of a kernel: its constants, then its text with the includes inlined.

CuPy's disk cache does not look into included files, so it would reuse a binary after a header changed.
"""

import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_INCLUDE = re.compile(r'^(?:namespace (?P<namespace>\w+) {\n)?#include "(?P<header>.+)"$', re.MULTILINE)


@functools.cache
def kernels_folder() -> Path:
    """Inside the package when it is installed, beside it in a checkout."""
    installed = _PACKAGE / "kernels"
    return installed if installed.is_dir() else _PACKAGE.parent / "kernels"


def _inlined(path: Path, seen: set[Path], constants: Mapping[str, Any]) -> str:
    if path in seen:
        return ""
    seen.add(path)

    def expanded(include: re.Match[str]) -> str:
        header = kernels_folder() / include["header"]
        if not include["namespace"]:
            return _inlined(header, seen, constants)
        # It and the headers beside it are read again, so that they take the namespace's own constants.
        elsewhere = {each for each in seen if each.parent != header.parent}
        own = constants[include["namespace"]]
        return "\n".join(
            [f"namespace {include['namespace']} {{", *_declarations(own), _inlined(header, elsewhere, own)]
        )

    return _INCLUDE.sub(expanded, path.read_text(encoding="utf-8").replace("#pragma once\n", ""))


def _declarations(constants: Mapping[str, object]) -> list[str]:
    return [_declaration(name, value) for name, value in constants.items() if not isinstance(value, Mapping)]


def _declaration(name: str, value: object) -> str:
    if isinstance(value, str):
        return f"#define {name} {value}"
    if isinstance(value, bool):
        return f"constexpr bool {name} = {str(value).lower()};"
    if isinstance(value, float):
        return f"constexpr double {name} = {value!r};"
    if isinstance(value, tuple):
        return f"constexpr int {name}[] = {{{', '.join(map(str, value))}}};"
    return f"constexpr int {name} = {value:d};"


def kernel_source(name: str, constants: Mapping[str, object]) -> str:
    """The `name` is that of a file under kernels/cuda, such as "frames/stft".

    A constant that is a mapping holds those of the namespace with its name.
    """
    return "\n".join(
        [*_declarations(constants), "", _inlined(kernels_folder() / "cuda" / f"{name}.cu", set(), constants)]
    )


def loaded_kernel(cupy: Any, device: int, source: str, name: str) -> Any:
    """Return a RawKernel that is compiled for the current `device`."""
    # A new thread, such as autograd's, has no CUDA context until it sets its device.
    cupy.cuda.runtime.setDevice(device)
    kernel = cupy.RawKernel(source, name, options=("--std=c++17",))
    kernel.compile()
    return kernel
