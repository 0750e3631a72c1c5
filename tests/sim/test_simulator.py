"""Each check on a small kernel that has that fault, and each counter on one whose count is known."""

import inspect
import re

import numpy as np
import pytest

from gpudsp.sim import cupy, devices
from gpudsp.sim.cupy.kernel import last_report, only_blocks
from gpudsp.sim.errors import KernelFault, LaunchError
from gpudsp.sim.nvrtc import CompileException

from ..helpers import installed, noise

pytestmark = pytest.mark.usefixtures("sim")


def kernel(body, parameters="float* x, float* y"):
    return cupy.RawKernel(
        f'extern "C" __global__ void k({parameters}) {{ const int t = threadIdx.x, b = blockIdx.x; {body} }}',
        "k",
    )


def run(body, blocks=1, threads=64, size=64, **options):
    """With x = 0, 1, 2 ... and y uninitialised."""
    y = cupy.empty(size, np.float32)
    kernel(body)((blocks,), (threads,), (cupy.asarray(np.arange(size, dtype=np.float32)), y), **options)
    return y.get()


TILE = "__shared__ float tile[64]; volatile float* s = tile;"


@pytest.mark.parametrize(
    ("body", "blocks", "thread", "words"),
    [
        ("y[t] = x[t + 1];", 1, 63, "global load at address 0x.* out of bounds"),
        ("y[t - 1] = 0;", 1, 0, "global store at address 0x.* out of bounds"),
        (f"{TILE} s[t + 1] = 0;", 1, 63, "shared store at address 0x100 is out of bounds"),
        (
            "if (t == 5) y[0] = ((float2*)(x + 1))->x + ((float2*)(x + 1))->y;",
            1,
            5,
            "8-byte global load at address 0x.*4 is misaligned",
        ),
        ("x[t] = y[t];", 1, 0, "global load at address 0x.* uninitialised"),
        (
            f"{TILE} if (t != 9) s[t] = 1; __syncthreads(); y[t] = s[t];",
            1,
            9,
            "shared load at address 0x24 reads uninitialised",
        ),
        (
            f"{TILE} s[t] = x[t]; y[t] = s[63 - t];",
            1,
            0,
            "shared load .* races with thread 63 of the same block",
        ),
        (f"{TILE} s[t] = x[t]; y[t] = s[t ^ 1];", 1, 0, "races with thread 1 of the same warp"),
        (f"{TILE} s[t] = x[t]; __syncwarp(); y[t] = s[t ^ 32];", 1, 0, "races with thread 32"),
        (f"{TILE} s[t] = x[t]; __syncthreads(); y[t] = s[0]; s[t] = 0;", 1, 0, "shared store .* races"),
        (f"{TILE} s[t / 2] = x[t];", 1, 0, "shared store .* races"),
        ("y[t] = b;", 2, 0, "global store .* races with thread 0 of another block"),
        (
            "if (b == 0) y[t] = x[t]; __syncthreads(); if (b == 299) x[t] = 0;",
            300,
            0,
            "races with thread 0 of another block",
        ),
        ("if (t < 40) __syncthreads(); y[t] = 0;", 1, 0, "divergent barrier"),
        ("if (t == 3) return; __syncwarp(); y[t] = 0;", 1, 0, "divergent barrier"),
        ("if (t == 7) atomicAdd(x, 1.0f);", 1, 7, "unknown instruction `atom"),
    ],
)
def test_faults(body, blocks, thread, words):
    with pytest.raises(
        KernelFault, match=rf"kernel k, block \(\d+, 0, 0\), thread \({thread}, 0, 0\): .*{words}"
    ):
        run(body, blocks)


@pytest.mark.parametrize(("barrier", "partner"), [("__syncthreads()", 63), ("__syncwarp()", 31)])
def test_barriers_put_accesses_in_order(barrier, partner):
    body = (
        f"{TILE} float v = x[t]; for (int i = 0; i < x[3]; ++i) "
        f"{{ s[t] = v; {barrier}; v = s[t ^ {partner}]; {barrier}; }} y[t] = v;"
    )
    np.testing.assert_array_equal(run(body), np.arange(64) ^ partner)


def test_a_real_kernel_without_its_barrier_is_caught(monkeypatch):
    import gpudsp
    from gpudsp._core.targets.cuda import runtime

    whole = runtime.kernel_source
    monkeypatch.setattr(
        runtime, "kernel_source", lambda *a: re.sub(r"sync\(\); +// The last trade", "//", whole(*a))
    )
    gpudsp.clear_cache()
    with pytest.raises(KernelFault, match="races"):
        gpudsp.spectrogram(noise(2048), n_fft=1024)
    gpudsp.clear_cache()


def test_divergent_loops_and_partial_warps():
    np.testing.assert_array_equal(
        run("float s = 0; for (int i = 0; i <= t; ++i) s += x[i]; y[t] = s;", threads=45, size=45),
        np.arange(45).cumsum(),
    )


def test_arithmetic():
    i = np.array([-7, 7, 2**31 - 1, -(2**31), 100, -1], np.int32)
    f = np.array([0.3, 2.5, 1e-20, 3.5, 1e10, 7.0], np.float32)
    wide = i.astype(np.int64)
    cases = {
        "i[t] / 3": np.trunc(i / 3),
        "i[t] % (t + 2)": np.fmod(i, np.arange(2, 8)),
        "i[t] >> t": i >> np.arange(6),
        "(unsigned)i[t] / 7": i.view(np.uint32) // 7,
        "(long long)i[t] * 1000003 / 11": np.trunc(wide * 1000003 / 11),
        "(signed char)(i[t] >> 3)": (i >> 3).astype(np.int8),
        "__byte_perm(i[t], 0, 0x0123)": i.view(np.uint32).byteswap(),
        "__float2int_rn(f[t])": [0, 2, 0, 4, 2**31 - 1, 7],
        "f[t] * f[t]": np.where(f > 1e-19, f * f, 0),  # subnormals are flushed
        "fmaf(f[t], f[t], -__fmul_rn(f[t], f[t])) * (t != 2)": (f.astype(float) ** 2 - f * f) * (f > 1e-19),
        "log10((double)f[t])": np.log10(f.astype(float)),
    }
    y = cupy.empty((len(cases), 6), np.float64)
    body = "".join(f"y[{6 * row} + t] = {expression};" for row, expression in enumerate(cases))
    kernel(body, "int* i, float* f, double* y")((1,), (6,), (cupy.asarray(i), cupy.asarray(f), y))
    for result, (expression, expected) in zip(y.get(), cases.items(), strict=True):
        np.testing.assert_allclose(result, expected, rtol=1e-15, err_msg=expression)


@pytest.mark.parametrize(
    ("index", "sectors_asked", "sectors_touched"),
    [("t", 8, 8), ("t + 1", 10, 9), ("8 * t", 64, 64), ("0", 2, 1), ("t % 32", 8, 4)],
)
def test_global_counters(index, sectors_asked, sectors_touched):
    run(f"y[t] = x[{index}];", size=512)
    counters = last_report().counters
    assert (counters.global_bytes, counters.global_sector_bytes, counters.dram_bytes) == (
        2 * 64 * 4,
        32 * (sectors_asked + 8),
        32 * (sectors_touched + 8),
    )


@pytest.mark.parametrize(
    ("element", "index", "wavefronts", "ideal"),
    [
        ("float", "t", 1, 1),
        ("float", "2 * t", 2, 1),
        ("float", "32 * t", 32, 1),
        ("float", "33 * t", 1, 1),
        ("double", "t", 2, 2),
        ("double", "16 * t", 32, 2),
        ("double2", "t", 4, 4),
    ],
)
def test_shared_counters(element, index, wavefronts, ideal):
    run(f"extern __shared__ {element} s[]; s[{index}] = {element}{{}};", threads=32, shared_mem=8192)
    counters = last_report().counters
    assert (counters.shared_wavefronts, counters.shared_wavefronts_ideal) == (wavefronts, ideal)


def test_a_broadcast_is_one_wavefront():
    run(f"{TILE} if (t == 0) s[0] = 1; __syncwarp(); y[t] = s[0];", threads=32)
    assert last_report().counters.shared_wavefronts == 2


def test_warp_instructions():
    run("y[b * 40 + t] = 2 * x[t];", blocks=3, threads=40, size=120)
    instructions = re.findall(r"^\t[a-z].*;$", last_report().read("ptx"), re.MULTILINE)
    assert last_report().counters.warp_instructions == 3 * 2 * len(instructions) > 0


def test_floating_instructions():
    run("y[t] = x[t] * x[63 - t] + 3;")
    assert last_report().counters.floating_instructions == 2  # one fused product in each warp


def test_two_way_dot_product():
    result = run(
        'unsigned r; asm("dp2a.hi.u32.u32 %0, %1, %2, %3;" : "=r"(r) : "r"(0x30002), "r"(0x7050000), "r"(t));'
        "y[t] = r;"
    )
    assert result.tolist() == [2 * 5 + 3 * 7 + t for t in range(64)]


def test_a_warp_that_diverges_pays_for_both_sides():
    def count(condition):
        run(
            f"if ({condition}) {{ y[t] = x[t]; x[t] = 1; }} else "
            f"{{ for (int i = 0; i < x[t] + 9 - t; ++i) y[t] = i; }}"
        )
        return last_report().counters.warp_instructions

    assert count("t & 1") > 1.5 * count("t & 32")


def test_spills_are_reported():
    body = (
        "float v[96]; for (int i = 0; i < 96; ++i) v[i] = ((volatile float*)x)[i]; for (int i = 95; i >= "
        "0; --i) ((volatile float*)y)[i] = v[i];"
    )
    source = (
        f'extern "C" __global__ void __launch_bounds__(1024, 2) k(float* x, float* y) {{ {body} }}'.replace(
            "for (", '_Pragma("unroll") for ('
        )
    )
    cupy.RawKernel(source, "k")((1,), (1,), (cupy.zeros(96, np.float32), cupy.empty(96, np.float32)))
    assert (last_report().read("registers"), last_report().read("spill_bytes") > 0) == (32, True)


@pytest.mark.parametrize(
    ("grid", "block", "shared"),
    [
        ((1, 65536), (1,), 0),
        ((2**31,), (1,), 0),
        ((0,), (1,), 0),
        ((1,), (1025,), 0),
        ((1,), (64, 32), 0),
        ((1,), (1,), 49153),
    ],
)
def test_launch_limits(grid, block, shared):
    with pytest.raises(LaunchError, match=r"kernel k.*beyond"):
        kernel("", "")(grid, block, (), shared_mem=shared)


def test_the_shared_memory_opt_in_depends_on_the_device(monkeypatch):
    large = kernel("", "")
    large.max_dynamic_shared_size_bytes = 100_000
    large((1,), (1,), (), shared_mem=100_000)
    monkeypatch.setenv("GPUDSP_SIM_DEVICE", "t4")
    with pytest.raises(LaunchError, match="65536"):
        large.max_dynamic_shared_size_bytes = 100_000


def test_arguments_are_checked_against_the_entry():
    y = cupy.empty(1, np.float32)
    scale = kernel("*y = a * n;", "float* y, float a, int n")
    for wrong in [
        (y, 2.0, np.int32(3)),
        (y, np.float32(2), 3),
        (y, np.int32(2), np.int32(3)),
        (y, np.float32(2)),
    ]:
        with pytest.raises(LaunchError, match="kernel k"):
            scale((1,), (1,), wrong)
    for host in (np.ones(1, np.float32), np.ones(2), [1.0]):
        with pytest.raises(TypeError, match="device arrays"):
            scale((1,), (1,), (host, np.float32(2), np.int32(3)))
    scale((1,), (1,), (y, np.float32(2), np.int32(3)))
    assert y.get() == 6


def test_a_compile_error_carries_the_log():
    with pytest.raises(CompileException, match="nonesuch"):
        run("nonesuch();")


def test_host_and_device_arrays_do_not_mix():
    x = cupy.asarray([1.0, 2.0])
    for mix in (
        np.asarray,
        np.sqrt,
        lambda x: x * np.ones(2),
        lambda x: np.ones(2) * x,
        lambda x: x.__setitem__(..., np.ones(2)),
    ):
        with pytest.raises(TypeError):
            mix(x)


def test_a_missing_wait_gives_a_wrong_answer():
    producer, consumer = cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)
    with producer:
        y = cupy.asarray([1.0, 2.0]) * 2
    assert np.isnan(y.get(stream=consumer)).all()
    consumer.wait_event(producer.record())
    host = y.get(stream=consumer, blocking=False)
    assert not host.any()
    consumer.synchronize()
    assert host.tolist() == [2, 4]


def test_chosen_blocks_of_a_huge_launch():
    y = cupy.empty(2, np.int64)
    with only_blocks(lambda blocks: [5, blocks - 1]):
        kernel("y[b > 5] = 1024LL * b;", "long long* y")((2**31 - 1,), (1,), (y,))
    assert y.get().tolist() == [5120, 1024 * (2**31 - 2)]


def test_the_device_runs_out_of_memory():
    cupy.cuda.Device().synchronize()
    free, total = cupy.cuda.Device().mem_info
    with devices.use_model(devices.MODELS["t4"]._replace(memory_bytes=total - free + 1000)):
        cupy.empty(1000, np.uint8)
        with pytest.raises(cupy.cuda.memory.OutOfMemoryError, match="40,000,000 bytes"):
            cupy.empty(40_000_000, np.uint8)


def offered(ours, theirs, path):
    """Each public name of the stand-in, with its counterpart."""
    names = getattr(ours, "__all__", None) or [name for name in vars(ours) if not name.startswith("_")]
    for name in names:
        assert hasattr(theirs, name), f"CuPy has no {path}.{name}"
        mine, real = getattr(ours, name), getattr(theirs, name)
        yield f"{path}.{name}", mine, real
        if inspect.ismodule(mine) or inspect.isclass(mine) or name in ("lib", "stride_tricks"):
            yield from offered(mine, real, f"{path}.{name}")


def test_every_name_and_keyword_is_cupys():
    real_cupy = installed("cupy")
    checked = 0
    for path, mine, real in offered(cupy, real_cupy, "cupy"):
        if not (inspect.isfunction(mine) or inspect.isclass(mine)) or path == "cupy.ndarray":
            continue
        # Compiled CuPy functions give their signatures in their docstrings.
        text = f"{real.__doc__} {getattr(real.__init__, '__doc__', '')}"
        for describe in (inspect.signature, lambda real: inspect.signature(real.__init__)):
            try:
                text += str(describe(real))
            except (TypeError, ValueError):
                continue
        for parameter in inspect.signature(mine).parameters.values():
            if parameter.name != "self" and parameter.kind not in (
                parameter.VAR_POSITIONAL,
                parameter.VAR_KEYWORD,
            ):
                assert re.search(rf"\b{parameter.name}\b", text), f"{path} has no {parameter.name}"
                checked += 1
    assert checked > 25
    assert "shared_mem" in real_cupy.RawKernel.__call__.__doc__
    known = dir(real_cupy.cuda.runtime)
    assert [key for key in cupy.cuda.Device().attributes if f"cudaDevAttr{key}" not in known] == []


def test_lanes_trade_by_a_shuffle():
    np.testing.assert_array_equal(run("y[t] = __shfl_xor_sync(~0u, x[t], 5);"), np.arange(64) ^ 5)
    with pytest.raises(KernelFault, match="not run by a whole warp"):
        run("if (t != 3) y[t] = __shfl_xor_sync(~0u, x[t], 5);")


def test_a_teams_own_barrier_orders_only_its_threads():
    def trade(partner):
        meet = 'asm volatile("bar.sync %0, 64;" : : "r"(t / 64 + 1) : "memory");'
        body = f"{TILE.replace('64', '128')} s[t] = x[t]; {meet} y[t] = s[t ^ {partner}];"
        return run(body, threads=128, size=128)

    np.testing.assert_array_equal(trade(63), np.arange(128) ^ 63)
    with pytest.raises(KernelFault, match="races"):
        trade(64)
