"""``gpudsp doctor``: which backends work here, in a report that can be pasted into a bug report."""

import argparse
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.engine.backend import Backend, BackendUnavailable
from ..._core.engine.dispatch import BACKENDS, open_backend, use_backend
from ..options import Commands, add_command
from . import devices, environment, kernels
from .answers import Check, NotApplicable

__all__ = ["add_commands"]

_TOLERANCE = 1e-5


class _Findings(NamedTuple):
    passed: list[str]
    failures: list[str]
    skipped: list[str]


def _checks_for(backend: Backend) -> dict[str, Check]:
    checks = dict(kernels.CHECKS)
    if backend.xp is not np:
        checks |= {name: partial(check, backend.xp) for name, check in devices.CHECKS.items()}
    return checks


def _findings(checks: Mapping[str, Check]) -> _Findings:
    findings = _Findings([], [], [])
    for name, check in checks.items():
        try:
            result, expected = check()
            error = np.abs(np.subtract(result, expected)).max() / np.abs(expected).max()
        except NotApplicable as reason:
            findings.skipped.append(f"{name} ({reason})")
        except Exception as problem:  # Whatever a broken driver raises belongs in the report.
            findings.failures.append(
                f"{name} raised {type(problem).__name__}: {' '.join(str(problem).split())[:200]}"
            )
        else:
            if error < _TOLERANCE:
                findings.passed.append(name)
            else:
                findings.failures.append(f"{name} is off by {error:.1e}")
    return findings


def _report_on(name: str) -> bool:
    try:
        backend = open_backend(name)
    except BackendUnavailable as error:
        print(f"{name:9} unavailable: {error.cause}. To use it, {error.cure}.")
        return True
    with use_backend(name):
        passed, failures, skipped = _findings(_checks_for(backend))
    verdict = f"FAILED: {'; '.join(failures)}" if failures else f"ok: {len(passed)} known answers are right"
    print(f"{name:9} {verdict} ({backend.describe()})")
    if name == "cuda":
        print(f"{'':9} {environment.cuda_versions(backend.xp)}")
    if skipped:
        print(f"{'':9} not checked: {', '.join(skipped)}")
    return not failures


def _run(options: argparse.Namespace) -> bool:
    print("```text")
    print(*environment.description(), sep="\n")
    conflicts = environment.conflicts()
    for conflict in conflicts:
        print(f"PROBLEM   {conflict}")
    print(flush=True)
    names = BACKENDS if options.backend in (None, "auto") else [options.backend]
    verdicts = [_report_on(name) for name in names]
    print("```")
    return all(verdicts) and not conflicts


def add_commands(commands: Commands) -> None:
    add_command(
        commands, "doctor", "check every backend and kernel, and print a block for a bug report", _run
    )
