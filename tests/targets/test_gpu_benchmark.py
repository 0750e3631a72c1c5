"""The GPU's benchmark survives a row that fails, and its check can fail."""

import json
import os
import time

import pytest

from benchmarks.gpu import processes
from benchmarks.gpu.processes import Failure, each_in_a_process
from benchmarks.gpu.report import Report
from benchmarks.gpu.results import Check, Machine, Times, Timing

from ..conftest import require
from ..helpers import python


def _task(name):
    if name == "raises":
        raise ValueError("a\nreason")
    if name == "crashes":
        os._exit(3)
    if name == "hangs":
        time.sleep(600)
    return os.getpid()


def test_a_task_that_fails_costs_only_itself():
    tasks = ["first", "second", "raises", "crashes", "last"]
    results = dict(each_in_a_process(_task, tasks, 1, time.monotonic() + 600))
    assert results["first"] == results["second"] != results["last"]
    assert results["raises"] == Failure("ValueError: a reason")
    assert results["crashes"] == Failure("its process ended with status 3")


def test_a_task_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(processes, "LONGEST_TASK", 0.5)
    assert list(each_in_a_process(_task, ["hangs"], 1, time.monotonic() + 600)) == [
        ("hangs", Failure("it ran out of time"))
    ]
    assert list(each_in_a_process(_task, ["late"], 1, 0)) == [
        ("late", Failure("there was no time left for it"))
    ]


def test_the_report_is_written_as_it_goes(tmp_path):
    report = Report(Machine("Some card", "CuPy 14.2", 0, [], []), ["wrong", "slow"], False, tmp_path / "new")
    report.add_check("wrong", Failure("it is off"))
    report.add_check("slow", Check(1e-7, "SciPy", 0.5, {"broken": "it crashed"}))
    report.add_timing(
        "slow", Timing(Times(40, 8, 45), 20, {"torch": Times(30, 50, 90), "broken": Times(1, 1, 1)})
    )
    text = (tmp_path / "new" / "gpu.md").read_text(encoding="utf-8")
    assert text.startswith("# gpudsp on Some card\n\nCuPy 14.2")
    assert (
        "| slow | 40.0 | 2.00 | 8.0 | 45.0 | torch 30.0 / 90.0 | **0.75** | 2.00 | 1e-07 from SciPy | 0.5 |"
        in text
    )
    assert "| wrong | it is off |" in text
    assert json.loads((tmp_path / "new" / "gpu.json").read_text())["timings"]["slow"]["ours"]["device"] == 40


def test_the_commands_need_no_peer_to_start():
    code = "import sys, benchmarks.__main__, benchmarks.gpu.command; print(*sys.modules)"
    assert not {"librosa", "torch", "cupy"} & set(python(code).split())


@pytest.mark.gpu
@pytest.mark.parametrize("name", ["fft 1024, arrays", "fft 1024, forward and backward"])
def test_a_wrong_result_fails_its_row(monkeypatch, name):
    require("cuda")
    from benchmarks.gpu import tasks

    row = tasks.ROWS[name]
    assert tasks.check(True, name).error < 1e-6
    monkeypatch.setitem(
        tasks.ROWS, name, row._replace(work=row.work._replace(ours=lambda x: row.work.ours(x).conj()))
    )
    with pytest.raises(AssertionError, match="off by"):
        tasks.check(True, name)
