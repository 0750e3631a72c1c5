"""The kernels' counts on the simulator, and their spills on every architecture."""

import math
import os
import re
from functools import partial

import numpy as np
import pytest

import gpudsp
from benchmarks import counts, instructions, machine_code, planning
from gpudsp.sim.cupy import kernel
from gpudsp.sim.devices import MODELS

from ..helpers import noise

pytestmark = pytest.mark.usefixtures("sim")
ARCHITECTURES = [*MODELS.values(), MODELS["rtx4090"]._replace(architecture=120)]
LARGE = 1 << 20


def jobs(is_quick):
    return [
        pytest.param(job, id=job.name, marks=() if is_quick(job) else pytest.mark.sweep)
        for job in counts.JOBS
    ]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["t4", "a100"])
@pytest.mark.parametrize("job", jobs(lambda job: job.length < LARGE))
def test_counts(job, model):
    result = counts.count(job, MODELS[model])
    assert list(result.misses(job)) == [], result


@pytest.mark.slow
@pytest.mark.parametrize("model", ["t4", "a100"])
@pytest.mark.parametrize("row", instructions.ROWS, ids=lambda row: row.job.name)
def test_instructions_for_each_sample(row, model):
    limit = instructions.limit_of(row)
    limit = instructions.t4_limit_of(row, limit) if model == "t4" else limit
    assert instructions.spent(row, MODELS[model]).per_sample <= limit


SCALED = [
    counts.Job(f"{name} 600", partial(getattr(gpudsp.fft, name), norm="ortho"), (4, 600), np.float32, 600)
    for name in ("ifft", "irfft", "dct", "idst")
]


@pytest.mark.slow
@pytest.mark.parametrize("job", [*(row.job for row in instructions.ROWS), *SCALED], ids=lambda job: job.name)
def test_single_precision_kernels_have_no_double_arithmetic(job):
    for launch in counts.compiled_only(job, MODELS["a100"]):
        ptx = kernel.compile_source(launch.source, 80, ("--std=c++17",)).ptx
        assert bool(re.search(r"(?m)^\s*(?!ld\.param)[a-z@].*\.f64", ptx)) == (launch.kernel == "sum_runs")


def test_interleaved_colours_fill_their_sectors_in_tiles_too():
    run = partial(gpudsp.image.convolve, kernel=noise((21, 21)), channel_axis=-1)
    job = counts.Job("RGB", run, (256, 512, 3), np.float32, 64)
    assert list(counts.count(job, MODELS["a100"]).misses(job)) == []


def test_the_main_loop_is_the_one_with_the_arithmetic():
    listing = """
        /*0000*/ MOV R1, c[0x0][0x28] ;
    .L_x_0:
        /*0010*/ LDG.E R2, [R4.64] ;
        /*0020*/ @P0 BRA `(.L_x_0) ;
    .L_x_1:
        /*0030*/ FFMA R2, R2, R3, R2 ;
        /*0040*/ FADD R2, R2, R3 ;
        /*0050*/ @!P1 BRA `(.L_x_1) ;
        /*0060*/ EXIT ;
    """
    assert machine_code.main_loop(re.sub(r"(?m)^ {4}", "", listing)) == 3


@pytest.mark.parametrize(
    ("order", "lone"),
    [
        (["LDG.E R2, [R8.64]", "STS [R0], R2", "LDG.E.64 R4, [R8.64]", "FADD R6, R5, R5"], 2),
        (["LDG.E R2, [R8.64]", "LDG.E.64 R4, [R8.64]", "STS [R0], R2", "FADD R6, R5, R5"], 0),
    ],
)
def test_a_load_is_alone_unless_another_has_begun(order, lone):
    listing = "".join(f"/*{16 * index:04x}*/ {instruction} ;\n" for index, instruction in enumerate(order))
    assert machine_code.lone_loads(listing) == lone


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [job for job in counts.JOBS if re.search(r"resample|sosfilt|FIR|2D|1024/256", job.name)],
    ids=lambda job: job.name,
)
def test_loads_overlap(job):
    if not machine_code.disassembler() and not os.environ.get("CI"):
        pytest.skip("nvdisasm is not installed")
    assert counts.lone_loads(job, MODELS["a100"]) <= counts.LONE_LOADS_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("row", planning.ROWS, ids=lambda row: row.job.name)
def test_long_work_takes_few_passes(row):
    if row.job.length > 500_000:  # The simulator would take too long to run it.
        assert [launch.spill_bytes for launch in counts.compiled_only(row.job, planning.H100)] == [0] * 3
        return
    result = counts.count(row.job, planning.H100)
    assert result.launches <= row.job.launches
    assert result.dram <= row.dram
    assert result.spill_bytes == 0
    assert result.sectors <= counts.SECTOR_LIMIT or np.finfo(row.job.dtype).bits == 64


@pytest.mark.slow
@pytest.mark.parametrize("job", planning.STEPPING, ids=lambda job: job.name)
def test_waves_are_mostly_full(job):
    assert min(planning.fullness(job, batch) for batch in planning.BATCHES) > planning.LEAST_FULLNESS


@pytest.mark.slow
def test_lengths_that_all_differ_share_their_kernels():
    assert planning.kernels_compiled(seed=1) <= planning.MOST_COMPILED


@pytest.mark.slow
@pytest.mark.parametrize(("model", "launches"), [("t4", [1, 2, 3]), ("h100", [1, 1, 1])])
def test_plans_follow_the_shared_memory(model, launches):
    jobs = (counts.Job("fft", gpudsp.fft.fft, (2, n), np.complex64, n) for n in (10_000, 16_384, 8191))
    assert [len(counts.compiled_only(job, MODELS[model])) for job in jobs] == launches


def test_one_long_signals_runs_are_added_by_many_threads():
    job = counts.Job("Welch", lambda x: gpudsp.signal.welch(x)[1], (1 << 24,), np.float32, 256)
    last = counts.compiled_only(job, MODELS["a100"])[-1]
    assert last.grid[0] * last.block[0] >= 4096


def test_a_missed_count_is_seen():
    assert len(list(counts.Counts(2, 1.2, 1.06, 1.4, 255, 8, 15).misses(counts.HEADLINE))) == 6


@pytest.mark.parametrize("model", ["t4", "a100"])
def test_one_frame_of_the_power_spectrogram(model):
    instructions, wavefronts = counts.per_frame(MODELS[model], clips=8)
    assert instructions <= counts.FRAME_INSTRUCTIONS
    assert wavefronts <= counts.FRAME_WAVEFRONTS


@pytest.mark.slow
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
    concurrent = model.multiprocessors * counts.resident_blocks(launch, model)
    assert launch.grid[0] <= concurrent
    assert math.ceil(frames / launch.grid[0]) == math.ceil(frames / concurrent)
