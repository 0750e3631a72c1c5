import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import gpudsp

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=8,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
        yield gpudsp._core.dispatch.open_backend(request.param).xp


@pytest.fixture
def native():
    yield from _using("native")


@pytest.fixture
def sim():
    yield from _using("cuda-sim")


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
