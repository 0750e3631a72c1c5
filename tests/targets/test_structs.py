"""Each struct that Python packs has the fields, offsets and size that the C++ compiler gives it."""

import importlib
import os
import pkgutil
import shutil
import subprocess
from pathlib import Path

import pytest

from gpudsp import _core
from gpudsp._core.targets.structs import INT64, Repeated, Struct

KERNELS = Path(__file__).parents[2] / "kernels"


def with_nested(field):
    if isinstance(field, Repeated):
        yield from with_nested(field.element)
    elif isinstance(field, Struct):
        yield field
        for each in field.fields.values():
            yield from with_nested(each)


# The CPU's structs hold all those of kernels/common, which are the GPU's too.
NAMES = [each.name for each in pkgutil.walk_packages(_core.__path__, "gpudsp._core.")]
MODULES = [importlib.import_module(name) for name in NAMES if "cpu" in name.split(".")]
STRUCTS = {
    struct.c_name: struct
    for each in MODULES
    for value in vars(each).values()
    for struct in with_nested(value)
}


@pytest.fixture
def without_python(tmp_path):
    """A folder whose binding.h offers nothing, so that the kernels compile without nanobind's headers."""
    (tmp_path / "cpu/base").mkdir(parents=True)
    (tmp_path / "cpu/base/binding.h").write_text("#define OFFER(name)\n#define OFFER_WITH_LENGTHS(name)\n")
    return tmp_path


def complaints(described, files, first_folder):
    compiler = shutil.which("c++")
    if compiler is None and not os.environ.get("CI"):
        pytest.skip("there is no C++ compiler")
    lines = ["#include <cstddef>", *(f'#include "{each}"' for each in files)]
    for struct in described:
        lines.append(f'static_assert(sizeof({struct.c_name}) == {struct.size}, "size of {struct.c_name}");')
        for name, offset in struct.offsets().items():
            lines.append(
                f'static_assert(offsetof({struct.c_name}, {name}) == {offset}, "{struct.c_name}.{name}");'
            )
    command = [
        compiler,
        "-std=c++17",
        "-fsyntax-only",
        "-w",
        "-DREAL=float",
        "-DVECTOR_BYTES=16",
        f"-I{first_folder}",
        f"-I{KERNELS}",
        "-xc++",
        "-",
    ]
    return subprocess.run(command, input="\n".join(lines), capture_output=True, text=True).stderr


def test_every_offset(without_python):
    assert {"Border", "Framing", "OverlapAdd", "Pass", "Filtering", "Blocks", "TileFilter"} < STRUCTS.keys()
    files = sorted(path for path in KERNELS.glob("cpu/*/*.cpp") if path.name != "binding.cpp")
    # The makers of tables need Python's headers, so their structs stand apart.
    files = [path for path in files if path.parent.name not in ("tables", "precise")] + [
        "cpu/tables/requests.h"
    ]
    assert complaints(STRUCTS.values(), files, without_python) == ""


def test_swapped_fields_are_seen(without_python):
    swapped = Struct("Blocks", count=INT64, step=INT64, bin_stride=INT64)
    assert "Blocks.count" in complaints([swapped], ["common/filters/filtering.h"], without_python)


def test_a_missing_field_is_an_error():
    with pytest.raises(KeyError, match="bin_stride"):
        STRUCTS["Blocks"].pack(step=1, count=2)
