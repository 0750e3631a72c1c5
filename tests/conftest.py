import hashlib
import importlib.util
import os
import pickle
import sys
from pathlib import Path

import pytest

import gpudsp
from gpudsp._core.engine import dispatch
from gpudsp._core.targets.cuda import gpu

from .gpu_selection import selects_the_gpu

if importlib.util.find_spec("hypothesis"):
    from hypothesis import HealthCheck, settings

    settings.register_profile(
        "seeded",
        derandomize=True,
        database=None,
        deadline=None,
        max_examples=8,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Tests that were chosen for the GPU must not all skip, and so pass, without one."""
    if selects_the_gpu(session.config) and not session.config.option.collectonly:
        try:
            dispatch.open_backend("cuda")
        except gpudsp.BackendUnavailable as error:
            pytest.exit(str(error), pytest.ExitCode.TESTS_FAILED)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow_on_the_simulator") and "cuda-sim" in item.name:
            item.add_marker(pytest.mark.slow)
        if item.get_closest_marker("sweep_on_a_gpu") and "cuda" in item.name:
            item.add_marker(pytest.mark.slow)
            item.add_marker(pytest.mark.sweep)


@pytest.fixture(autouse=True, scope="session")
def _compile_each_kernel_once(tmp_path_factory):
    """Compiling is half of the suite's time, so the workers share what they have compiled."""
    from gpudsp.sim.cupy import kernel

    own = tmp_path_factory.getbasetemp()
    folder, compile_source = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own, kernel.compile_source

    def remembered(*arguments):
        path = folder / hashlib.sha256(repr(arguments).encode()).hexdigest()
        if not path.exists():
            (own / "draft").write_bytes(pickle.dumps(compile_source(*arguments)))
            (own / "draft").replace(path)
        return pickle.loads(path.read_bytes())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernel, "compile_source", remembered)
        yield


def require(name):
    """In CI only a GPU may be missing."""
    try:
        with gpudsp.use_backend(name):
            return name
    except gpudsp.BackendUnavailable as error:
        if os.environ.get("CI") and name != "cuda":
            raise
        pytest.skip(str(error))


def _using(name):
    with gpudsp.use_backend(require(name)):
        yield name


@pytest.fixture(params=["numpy", "native", "cuda-sim", "cuda"])
def backend(request):
    yield from _using(request.param)


@pytest.fixture(params=["numpy", "native"])
def cpu(request):
    yield from _using(request.param)


@pytest.fixture(params=["cuda-sim", "cuda"])
def cupy(request):
    """CuPy or its stand-in, with its backend in use."""
    with gpudsp.use_backend(require(request.param)):
        yield dispatch.open_backend(request.param).xp


@pytest.fixture
def native():
    yield from _using("native")


@pytest.fixture
def sim():
    yield from _using("cuda-sim")


@pytest.fixture
def no_kernels():
    """The simulator checks and counts each launch, but runs none of its blocks."""
    from gpudsp.sim.cupy.kernel import only_blocks

    with only_blocks(lambda blocks: []):
        yield


@pytest.fixture
def data():
    folder = os.environ.get("GPUDSP_TEST_DATA")
    if not folder:
        pytest.skip("GPUDSP_TEST_DATA does not name the folder of real recordings and images")
    return Path(folder)


@pytest.fixture
def memory_limit():
    yield gpudsp.set_memory_limit
    gpudsp.set_memory_limit(None)


@pytest.fixture
def machine(monkeypatch):
    """Sets what `import cupy` gives, on a machine that has a GPU."""

    def install(module):
        monkeypatch.setitem(sys.modules, "cupy", module)
        monkeypatch.setattr(gpu, "gpu_is_present", lambda: True)
        monkeypatch.setattr(gpu, "_opened_by", None)
        dispatch._forget_backends()

    with gpudsp.use_backend("auto"):
        yield install
    dispatch._forget_backends()


@pytest.fixture
def cuda_torch(cupy, monkeypatch):
    """A PyTorch whose CUDA tensors lie where the arrays of `cupy` do."""
    if cupy.__name__ == "cupy":
        torch = pytest.importorskip("torch")
        return torch if torch.cuda.is_available() else pytest.skip("this PyTorch is built without CUDA")
    from . import cuda_torch

    monkeypatch.setitem(sys.modules, "torch", cuda_torch)
    return cuda_torch


@pytest.fixture
def filled_card(cupy):
    """A card with only so many bytes left, as if others had taken the rest."""
    taken = []

    def fill(leaving):
        gpudsp.clear_cache()
        cupy.get_default_memory_pool().free_all_blocks()
        free, _ = cupy.cuda.Device().mem_info
        for size in (1 << bits for bits in range(32, 8, -1)):
            while free - size >= leaving:
                try:
                    taken.append(cupy.cuda.Memory(size))
                except cupy.cuda.runtime.CUDARuntimeError:
                    break
                free -= size

    yield fill
    taken.clear()
