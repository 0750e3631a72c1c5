"""The pool of threads, and how many a call takes."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpudsp
from gpudsp._core.cpus import cpu_quota

from ..helpers import installed, noise, python


def test_callers_share_the_pool(native):
    rows = [noise((512, 512), np.complex64, seed) for seed in range(4)]
    expected = [gpudsp.fft.fft(x, workers=1) for x in rows]

    def agrees(index):
        return all(
            np.array_equal(gpudsp.fft.fft(rows[index], workers=2 + index), expected[index]) for _ in range(30)
        )

    with ThreadPoolExecutor(4) as callers:
        assert all(callers.map(agrees, range(4)))


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="threads are counted in /proc")
def test_helpers_stay_between_calls_end_when_idle_and_come_back_after_a_fork(native):
    code = """
import os, time, numpy as np, gpudsp
x = np.ones((1024, 1024), np.complex64)
def helpers(others):
    assert gpudsp.fft.fft(x, workers=3)[-1, 0] == 1024
    return set(os.listdir("/proc/self/task")) - others
others = set(os.listdir("/proc/self/task"))
first = helpers(others)
assert len(first) == 2 and helpers(others) == first
if (child := os.fork()) == 0:
    os._exit(len(helpers(set(os.listdir("/proc/self/task")))))
assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
while first & set(os.listdir("/proc/self/task")):
    time.sleep(0.1)
print(len(helpers(set(os.listdir("/proc/self/task")))))
"""
    assert python(code, GPUDSP_BACKEND="native") == "2"


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/pod/box", {"pod/box/cpu.max": "max 100000", "pod/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        (
            "4:cpu,cpuacct:/box",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_a_containers_quota(tmp_path, groups, files, quota):
    for name, text in {"groups": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path / "groups", tmp_path) == quota


def _workers(_):
    return gpudsp.fft.get_workers()


def test_a_data_loaders_worker_takes_one_thread():
    loader = installed("torch").utils.data.DataLoader([0], num_workers=1, collate_fn=_workers)
    assert list(loader) == [1]
