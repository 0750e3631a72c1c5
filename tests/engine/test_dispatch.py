import asyncio
import os
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpudsp
from gpudsp import fft
from gpudsp._core import cache
from gpudsp._core.arrays.contexts import context_of
from gpudsp._core.engine import dispatch

from ..helpers import assert_close, noise, python


def backend_of(x):
    with gpudsp.trace() as record:
        fft.rfft(x)
    (name,) = record.backends
    return name


@pytest.fixture
def working_gpu(sim, machine):
    from gpudsp.sim import cupy

    machine(cupy)
    return cupy


LARGE = np.broadcast_to(np.float32(1), (1 << 12, 1 << 10))


def chosen_for(x):
    """For an operation that does a great deal of work on each byte."""
    return dispatch.choose_backend(context_of(x).owner, x.size, work_per_byte=1e6).name


def test_auto_takes_the_gpu_for_device_arrays_and_heavy_work_on_large_host_arrays(native, working_gpu):
    assert [chosen_for(x) for x in (LARGE, LARGE[1:], working_gpu.asarray(LARGE[0]))] == [
        "cuda",
        "native",
        "cuda",
    ]
    assert_close(fft.rfft(working_gpu.asarray(LARGE[0, :4])).get(), [4, 0, 0])


@pytest.mark.parametrize(
    ("function", "options", "workers", "expected"),
    [
        (fft.rfft, {}, 1, "native"),
        (gpudsp.spectrogram, {"n_fft": 1024, "hop_length": 256}, 1, "native"),
        (gpudsp.melspectrogram, {"sr": 16000, "n_fft": 400, "hop_length": 160, "n_mels": 80}, 1, "native"),
        (gpudsp.signal.welch, {}, 1, "native"),
        (gpudsp.signal.welch, {"nperseg": 1024, "noverlap": 960}, 1, "cuda"),
        (gpudsp.signal.welch, {"nperseg": 1024, "noverlap": 960}, 16, "native"),
    ],
)
@pytest.mark.usefixtures("no_kernels")
def test_a_host_array_stays_unless_its_work_pays_for_the_trip(
    native, working_gpu, function, options, workers, expected
):
    with fft.set_workers(workers):
        assert f"prepared on {expected} " in repr(gpudsp.prepare(function, LARGE, **options))


def test_a_dataloaders_worker_leaves_the_gpu_alone(native, working_gpu, monkeypatch):
    monkeypatch.setattr(dispatch, "is_loader_worker", lambda: True)
    assert chosen_for(LARGE) == "native"


def test_auto_warns_once_about_an_unusable_gpu(native, machine, recwarn):
    machine(None)
    assert [chosen_for(LARGE), chosen_for(LARGE)] == ["native", "native"]
    assert ["cuda12" in str(warning.message) for warning in recwarn] == [True]
    with pytest.raises(gpudsp.BackendUnavailable, match=r"CuPy is not installed.*cuda12"):
        gpudsp.set_backend("cuda")


def test_after_a_fork_cuda_says_to_spawn(native, working_gpu, monkeypatch):
    assert chosen_for(LARGE) == "cuda"
    if (child := os.fork()) == 0:
        try:
            with pytest.raises(gpudsp.BackendUnavailable, match="spawn"):
                gpudsp.set_backend("cuda")
            os._exit(chosen_for(LARGE) != "native")
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_a_read_only_cache_names_the_setting(working_gpu, machine):
    def refuse(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    machine(types.SimpleNamespace(cuda=working_gpu.cuda, RawKernel=refuse))
    with pytest.raises(gpudsp.BackendUnavailable, match="CUPY_CACHE_DIR"):
        gpudsp.set_backend("cuda")


def test_cpu_backends_need_no_home(cpu):
    assert (
        python("import gpudsp; print(gpudsp.stft([1.0] * 99).shape)", HOME=os.devnull, GPUDSP_BACKEND=cpu)
        == "(1025, 1)"
    )


def test_numpy_serves_without_the_extension():
    code = """
import sys; sys.modules['_gpudsp_native'] = None
import gpudsp
with gpudsp.trace() as t: gpudsp.fft.fft([1, 2])
print(t.backends, 'native' in gpudsp.available_backends())"""
    assert python(code, GPUDSP_BACKEND="") == "['numpy'] False"


def test_importing_loads_none_of_the_library():
    assert python("import sys, gpudsp; print([name for name in sys.modules if 'gpudsp.' in name])") == "[]"


@pytest.mark.slow
@pytest.mark.parametrize("name", gpudsp.__all__)
def test_any_name_may_be_the_first_that_is_used(name):
    assert python(f"import gpudsp; print(gpudsp.{name}.__name__)").endswith(name)


def test_importing_and_small_calls_load_nothing_heavy():
    code = (
        "import sys, gpudsp; gpudsp.spectrogram([1.0] * 99); print({'cupy', 'cuda.pathfinder', 'scipy', "
        "'matplotlib', 'torch'} & set(sys.modules))"
    )
    assert python(code, GPUDSP_BACKEND="") == "set()"


@pytest.mark.parametrize(
    ("variable", "name"),
    [("GPUDSP_BACKEND", "tpu"), ("GPUDSP_ISA", "native"), ("GPUDSP_SIM_DEVICE", "cuda-sim")],
)
def test_a_bad_variable_is_named(native, sim, variable, name):
    code = "import gpudsp\ntry: gpudsp.fft.fft([1])\nexcept gpudsp.BackendUnavailable as error: print(error)"
    assert variable in python(code, **{"GPUDSP_BACKEND": name, variable: "tpu"})


def test_an_unknown_name():
    with pytest.raises(ValueError, match=r"'native'.*'tpu'"):
        gpudsp.set_backend("tpu")


def test_an_override_belongs_to_its_thread_or_task(native, monkeypatch):
    monkeypatch.setattr(dispatch, "_default", "auto")
    gpudsp.set_backend("numpy")
    with ThreadPoolExecutor(1) as pool:
        assert (backend_of([1]), pool.submit(backend_of, [1]).result()) == ("native", "numpy")

    async def task(name):
        with gpudsp.use_backend(name):
            await asyncio.sleep(0)
            return backend_of([1])

    async def both():
        return await asyncio.gather(task("numpy"), task("native"))

    assert asyncio.run(both()) == ["numpy", "native"]


def test_workers():
    assert python("import gpudsp; print(gpudsp.fft.get_workers())", OMP_NUM_THREADS="5,1") == "5"
    default = fft.get_workers()
    gpudsp.set_workers(7)
    assert fft.get_workers() == 7
    gpudsp.set_workers(None)
    assert fft.get_workers() == default
    with pytest.raises(ValueError, match="at least 1"):
        gpudsp.set_workers(0)


@pytest.mark.parametrize("shape", [(3000, 1000), (3, 1 << 19), (16, 1 << 17)])
def test_threads_do_not_change_the_bits(native, shape):
    x = noise(shape)
    for operation in (fft.rfft, gpudsp.spectrogram):
        with fft.set_workers(1):
            alone = operation(x)
        with fft.set_workers(4):
            np.testing.assert_array_equal(operation(x), alone)


def test_the_numpy_backend_shares_frames_among_threads():
    x = noise((3, 400_000))
    with gpudsp.use_backend("numpy"):
        with fft.set_workers(1):
            alone = gpudsp.spectrogram(x)
        with fft.set_workers(4):
            np.testing.assert_allclose(gpudsp.spectrogram(x), alone, rtol=1e-4, atol=1e-6 * alone.max())


def test_four_threads_share_a_plan(backend):
    inputs = [noise((9, 48), seed=seed) for seed in range(16)]

    def run(x):
        with gpudsp.use_backend(backend):
            return gpudsp.stft(x, n_fft=16)

    gpudsp.clear_cache()
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(run, inputs)), list(map(run, inputs)))


def test_two_streams_share_a_plan(cupy):
    x = noise((9, 48))
    gpudsp.clear_cache()
    queued = []
    for stream in (cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)):
        with stream:
            queued.append((stream, fft.rfft(cupy.asarray(x))))
    for stream, result in reversed(queued):
        assert_close(result.get(stream=stream), np.fft.rfft(x))


def test_device_in_device_out_never_waits(sim):
    from gpudsp.sim import cupy

    with cupy.cuda.Stream() as stream:
        x = cupy.asarray(noise((2, 48)))
        gpudsp.stft(x, n_fft=16), fft.dct(x, 4)
        assert stream._finished == 0
        stream.synchronize()


def test_a_child_works_after_a_fork(backend):
    if backend == "cuda":
        pytest.skip("CUDA does not survive a fork")
    x = noise((4, 48) if backend == "cuda-sim" else (2000, 1000))
    expected = fft.rfft(x, workers=2)
    if (child := os.fork()) == 0:
        try:
            os._exit(not np.array_equal(fft.rfft(x, workers=2), expected))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_another_length_compiles_nothing(cupy):
    with gpudsp.trace() as record:
        for shape, hop in (((2, 48), 4), ((5, 1001), 7), ((33,), 40)):
            gpudsp.stft(noise(shape), n_fft=16, hop_length=hop)
            fft.rfft(noise(shape), 48)
    assert len({launch.source for launch in record.launches}) == 2


def test_the_cache_levels_off_and_clears(backend, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 2_400_000)
    gpudsp.clear_cache()
    sizes = []
    for n in range(1000, 1200):
        if backend.startswith("cuda"):  # 200 plans and tables, without 200 compilations
            gpudsp.stft(np.ones(16, np.float32), n_fft=16, window=("kaiser", n / 100))
        else:
            fft.dct(np.ones((9, n)))
        sizes.append(cache.cached_bytes())
    assert 1_200_000 < max(sizes) <= 2_400_000
    gpudsp.clear_cache()
    assert cache.cached_bytes() == 0


def test_a_trace_prints_as_a_table(sim):
    with gpudsp.trace() as outer:
        with gpudsp.trace() as inner:
            gpudsp.stft(noise(48), n_fft=16)
        fft.rfft(noise(48))
    fft.rfft(noise(48))
    assert (inner.backends, outer.backends) == (["cuda-sim"], ["cuda-sim"] * 2)
    assert ".entry stft" in inner.launches[0].ptx
    assert "#include" not in inner.launches[0].source
    assert [line.split()[0] for line in str(outer).splitlines()] == ["calls:", "kernel", "stft", "transform"]
    assert "<td>stft</td>" in outer._repr_html_()
