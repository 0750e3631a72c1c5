"""``gpudsp doctor`` reaches every kernel, and names what is wrong with an installation."""

import sys

import pytest

import gpudsp
from gpudsp._core.kernel_source import kernels_folder
from gpudsp.cli import main
from gpudsp.cli.doctor import environment, kernels

from ..helpers import assert_close


@pytest.mark.slow_on_the_simulator
def test_the_checks_launch_every_cuda_kernel(cupy):
    from gpudsp.sim.cupy.kernel import only_blocks

    with gpudsp.trace() as record, only_blocks(lambda blocks: []):
        for check in kernels.CHECKS.values():
            check()
    sources = {path.stem for path in (kernels_folder() / "cuda").rglob("*.cu")}
    assert {launch.kernel for launch in record.launches} == sources - {"probe", "write_words"}  # not traced


@pytest.mark.sanitizer
@pytest.mark.slow_on_the_simulator
@pytest.mark.parametrize("name", kernels.CHECKS)
def test_a_known_answer_outside_the_pool(cupy, name):
    """A sanitizer sees an overrun only if it leaves the driver's allocation."""
    with cupy.cuda.using_allocator(lambda nbytes: cupy.cuda.MemoryPointer(cupy.cuda.Memory(nbytes), 0)):
        answer = kernels.CHECKS[name]()
    assert_close(answer.result, answer.expected, 2e-5)


def test_the_report_is_a_block_to_paste(capsys, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert main(["doctor", "--backend", "numpy"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[1], lines[-1]) == ("```text", f"gpudsp {gpudsp.__version__}", "```")
    assert any("numpy " in line and "scipy " in line for line in lines)
    assert any("OMP_NUM_THREADS=3" in line for line in lines)


@pytest.mark.parametrize(
    ("packages", "torch_cuda", "words"),
    [
        (["cupy-cuda12x"], "13.0", "Uninstall cupy-cuda12x, and install gpudsp's cuda13 extra"),
        (["cupy-cuda13x"], "12.8", "cuda12 extra"),
        (["cupy-cuda12x", "cupy-cuda13x"], None, "overwrite each other"),
        (["cupy-cuda13x"], "13.0", None),
        (["cupy-cuda12x"], None, None),
        ([], "13.0", None),
    ],
)
def test_a_mismatch_of_cupy_and_pytorch_is_named(capsys, monkeypatch, tmp_path, packages, torch_cuda, words):
    (tmp_path / "torch").mkdir()
    (tmp_path / "torch" / "__init__.py").write_text("raise ImportError")
    (tmp_path / "torch" / "version.py").write_text(f"debug = False\ncuda: Optional[str] = {torch_cuda!r}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    monkeypatch.setattr(environment, "installed", lambda: dict.fromkeys(packages, "14.0"))
    status, report = main(["doctor", "--backend", "numpy"]), capsys.readouterr().out
    assert (status, "PROBLEM" in report) == ((1, True) if words else (0, False))
    assert (words or "") in report
