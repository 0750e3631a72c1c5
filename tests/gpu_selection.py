"""Makes `pytest -m gpu` work on a machine that has a GPU, many cores, and hardly any packages.

Most of its time goes to compiling kernels, so it shares the tests among processes, without needing xdist.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from gpudsp._core.resources import workers

# A file that imports one of these is about files, pictures or random options, and is left out without it.
_MAY_BE_MISSING = ("librosa", "soundfile", "hypothesis", "matplotlib", "PIL")
_MOST_PROCESSES, _TESTS_FOR_EACH = 16, 8
_FOLDER = "GPUDSP_TEST_SHARES"  # names the folder in which processes claim tests, and leave their reports
_RETIRED = 75  # the status of a process that ended after a failure, which may have broken its CUDA context


def selects_the_gpu(config):
    words = config.option.markexpr.replace("(", " ").split()
    return words[:1] == ["gpu"] and "or" not in words[:2]


def pytest_addoption(parser):
    parser.addoption(
        "--gpu-processes",
        type=int,
        default=min(workers(), _MOST_PROCESSES),
        help="that share the tests of -m gpu. Default: one for each core",
    )


def pytest_ignore_collect(collection_path, config):
    return (selects_the_gpu(config) and collection_path.is_relative_to(config.rootpath / "gpudsp")) or None


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    lacks_a_package = any(f"No module named '{name}'" in str(report.longrepr) for name in _MAY_BE_MISSING)
    if lacks_a_package and selects_the_gpu(collector.config):
        report.outcome, report.longrepr, report.result = "passed", None, []
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = getattr(item, "callspec", None)
        is_on_cuda = parameters and any(
            type(each) is str and each == "cuda" for each in parameters.params.values()
        )
        if is_on_cuda and not item.get_closest_marker("sweep"):
            item.add_marker(pytest.mark.gpu)
        if is_on_cuda and item.get_closest_marker("alone") and "PYTEST_XDIST_WORKER" in os.environ:
            item.add_marker(pytest.mark.skip(reason="it needs the card to itself, so run it without -n"))


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    config, shared = session.config, [item for item in session.items if not item.get_closest_marker("alone")]
    if folder := os.environ.pop(_FOLDER, None):
        _run_a_share(config, shared, Path(folder))
        return True
    processes = min(config.option.gpu_processes, len(shared) // _TESTS_FOR_EACH)
    is_plain = not (config.option.collectonly or session.testsfailed or config.getoption("usepdb"))
    uses_xdist = config.getoption("numprocesses", None) or hasattr(config, "workerinput")
    if not (selects_the_gpu(config) and processes > 1 and is_plain) or uses_xdist:
        return None
    with tempfile.TemporaryDirectory() as folder:
        _share_out(session, shared, Path(folder), processes)
    for item in session.items:
        if item.get_closest_marker("alone") and not session.shouldfail:
            config.hook.pytest_runtest_protocol(item=item, nextitem=None)
    return True


def _run_a_share(config, items, folder):
    """In one of the processes: every test that no other has claimed."""
    for number, item in enumerate(items):
        try:
            (folder / f"{number}.claimed").touch(exist_ok=False)
        except FileExistsError:
            continue
        reports = runtestprotocol(item, log=False)
        plain = [config.hook.pytest_report_to_serializable(config=config, report=each) for each in reports]
        (folder / f"{number}.draft").write_text(json.dumps(plain))
        (folder / f"{number}.draft").rename(folder / f"{number}.json")
        if any(report.failed for report in reports):
            pytest.exit("after a failure", _RETIRED)


def _share_out(session, items, folder, count):
    config, started = session.config, []

    def start():
        own = folder / f"process-{len(started)}"
        command = [sys.executable, "-m", "pytest", *config.invocation_params.args, f"--basetemp={own}"]
        environment = os.environ | {_FOLDER: str(folder), "OMP_NUM_THREADS": "1"}
        started.append(
            subprocess.Popen(
                command, cwd=config.invocation_params.dir, env=environment, stdout=subprocess.DEVNULL
            )
        )
        return started[-1]

    running = [start() for _ in range(count)]
    try:
        for number, item in enumerate(items):
            path = folder / f"{number}.json"
            while running and not path.exists():
                time.sleep(0.05)
                statuses = [(process, process.poll()) for process in running]
                running = [process for process, status in statuses if status is None]
                # One that was killed by a signal has a negative status.
                ended_early = sum(status == _RETIRED or (status or 0) < 0 for _, status in statuses)
                if len(started) < count + len(items) and not (folder / f"{len(items) - 1}.claimed").exists():
                    running += [start() for _ in range(ended_early)]
            _relay(config, item, path)
            if session.shouldfail:
                return
    finally:
        for process in started:
            process.kill()
            process.wait()


def _relay(config, item, path):
    if path.exists():
        reports = [
            config.hook.pytest_report_from_serializable(config=config, data=each)
            for each in json.loads(path.read_text())
        ]
    else:
        reports = [pytest.TestReport(item.nodeid, item.location, {}, "failed", "its process died", "call")]
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for report in reports:
        if type(report.longrepr) is list:  # the place and the reason of a skip
            report.longrepr = tuple(report.longrepr)
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
