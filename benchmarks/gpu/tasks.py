"""What the benchmark's processes do with a row, which they are given by name."""

import functools
import platform
import time
from typing import Any

import cupy
import numpy as np
import scipy
import torch
import torchaudio

import gpudsp
from gpudsp._core.engine.dispatch import open_backend

from . import host_cost
from .clock import Clock
from .processes import describe
from .results import Check, HostCost, Machine, Timing
from .rows import ROWS
from .work import Row, on_the_host, relative_error

_PEER_TOLERANCE = 5e-3  # PyTorch's convolutions round to TF32 by default

_clock = functools.cache(Clock)


def survey() -> Machine:
    card, runtime = open_backend("cuda").describe(), cupy.cuda.runtime
    if not torch.cuda.is_available():
        raise RuntimeError(f"PyTorch {torch.__version__} cannot use the GPU")
    packages = ", ".join(
        f"{each.__name__} {each.__version__}" for each in (gpudsp, np, scipy, cupy, torch, torchaudio)
    )
    nvrtc = ".".join(map(str, cupy.cuda.nvrtc.getVersion()))
    cuda = f"CUDA driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}, NVRTC {nvrtc}"
    free, total = cupy.cuda.Device().mem_info
    versions = f"Python {platform.python_version()}, {packages}; {cuda}."
    return Machine(f"{card}, {total >> 30} GiB", versions, free, list(ROWS), list(host_cost.ROWS))


def _free_the_card() -> None:
    gpudsp.clear_cache()
    cupy.fft.config.get_plan_cache().clear()
    cupy.get_default_memory_pool().free_all_blocks()
    torch.cuda.empty_cache()


def check(is_quick: bool, name: str) -> Check:
    """It also leaves every kernel of the row, and of its peers, in CuPy's cache on disk."""
    _free_the_card()
    row = ROWS[name]
    inputs = row.work.inputs(is_quick)
    expected, ours, start = row.expected(inputs), row.ours(inputs), time.perf_counter()
    error = relative_error(on_the_host(ours()), expected)
    first_call = time.perf_counter() - start
    # The third call takes the direct way, which is the one that is timed.
    ours()
    error = float(np.maximum(error, relative_error(on_the_host(ours()), expected)))
    if not error <= row.tolerance:
        raise AssertionError(f"the result is off by {error:.1e} from {row.work.reference.name}")
    del ours
    complaints = {peer: _complaint(row, peer, inputs, expected) for peer in row.peers}
    bad_peers = {peer: why for peer, why in complaints.items() if why}
    return Check(error, row.work.reference.name, first_call, bad_peers)


def _complaint(row: Row, peer: str, inputs: list[Any], expected: list[Any]) -> str:
    try:
        error = relative_error(on_the_host(row.peer(peer, inputs)()), expected)
    except Exception as failure:
        cupy.cuda.Device().synchronize()  # which raises if the peer has broken the context
        return describe(failure)
    is_fine = row.work.peers_differ or error <= max(row.tolerance, _PEER_TOLERANCE)
    return "" if is_fine else f"its result is off by {error:.1e}"


def measure(is_quick: bool, name: str) -> Timing | HostCost:
    _free_the_card()
    if name in host_cost.ROWS:
        return host_cost.measure(name, is_quick)
    row, clock = ROWS[name], _clock(is_quick)
    inputs = row.work.inputs(is_quick)
    ours = row.ours(inputs)
    read = [*inputs, *(ours()[:1] + inputs if row.has_gradient else [])]  # the second are the backward pass's
    nbytes = sum(each.nbytes for each in read + ours())
    timing = Timing(clock.times(ours), clock.copy(nbytes), {})
    for peer in row.peers:
        try:
            timing.peers[peer] = clock.times(row.peer(peer, inputs))
        except Exception:  # the check has reported it
            cupy.cuda.Device().synchronize()
    return timing
