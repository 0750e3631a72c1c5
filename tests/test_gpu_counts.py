"""The kernels' counts on the simulator, and their spills on every architecture."""

import math

import numpy as np
import pytest

import gpudsp
from benchmarks import counts, gpu
from gpudsp.sim import cupy
from gpudsp.sim.devices import MODELS

pytestmark = pytest.mark.usefixtures("sim")
ARCHITECTURES = [*MODELS.values(), MODELS["rtx4090"]._replace(architecture=120)]
LARGE = 1 << 20


def jobs(is_quick):
    return [
        pytest.param(job, id=job.name, marks=() if is_quick(job) else pytest.mark.sweep)
        for job in counts.JOBS
    ]


@pytest.mark.parametrize("model", ["t4", "a100"])
@pytest.mark.parametrize("job", jobs(lambda job: job.length < LARGE))
def test_counts(job, model):
    result = counts.count(job, MODELS[model])
    assert list(result.misses(job)) == [], result


def test_a_missed_count_is_seen():
    assert len(list(counts.Counts(2, 1.2, 1.06, 1.4, 255, 8, 15).misses(counts.HEADLINE))) == 6


@pytest.mark.parametrize("model", ["t4", "a100"])
def test_one_frame_of_the_power_spectrogram(model):
    instructions, wavefronts = counts.per_frame(MODELS[model], clips=8)
    assert instructions <= counts.FRAME_INSTRUCTIONS
    assert wavefronts <= counts.FRAME_WAVEFRONTS


@pytest.mark.parametrize("model", ARCHITECTURES[2:], ids=lambda model: f"sm_{model.architecture}")
@pytest.mark.parametrize(
    "job", jobs(lambda job: job.length in (64, 400, 1024, 4096) and "axis" not in job.name)
)
def test_no_spills_on_the_other_architectures(job, model):
    assert {launch.spill_bytes for launch in counts.compiled_only(job, model)} == {0}


def test_two_launches_reach_2_to_the_22():
    for name, dtype in (("fft", np.complex64), ("rfft", np.float32)):
        job = counts.Job(name, getattr(gpudsp.fft, name), (1 << 22,), dtype, 1 << 22)
        assert [launch.spill_bytes for launch in counts.compiled_only(job, MODELS["t4"])] == [0, 0]


@pytest.mark.parametrize("frames", [1, 500, 1280, 50_000])
def test_frames_take_one_wave_of_blocks_with_the_shortest_runs(frames):
    model = MODELS["a100"]
    (launch,) = counts.compiled_only(counts.HEADLINE._replace(shape=(768 + 256 * frames,)), model)
    slots = model.multiprocessors * counts.resident_blocks(launch, model)
    assert launch.grid[0] <= slots
    assert math.ceil(frames / launch.grid[0]) == math.ceil(frames / slots)


def test_the_gpu_benchmark_runs_and_reports_no_time_on_the_simulator():
    rows = list(gpu.rows(cupy, {"fft": {"peer": lambda x: gpudsp.fft.fftn(x, axes=1)}}, rounds=1, batch=1))
    assert [row.who for row in rows if row.workload == "fft"] == ["copy (floor)", "gpudsp", "peer"]
    assert all(math.isnan(row.resident) for row in rows)
    with pytest.raises(AssertionError, match="differs"):
        list(gpu.rows(cupy, {"Welch": {"wrong": lambda x: x[:, :513]}}, rounds=1, batch=1))
