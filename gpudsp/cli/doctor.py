"""``gpudsp doctor``: which backends work, and whether their kernels give known answers."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import __version__, fft
from .._core.backends.base import BackendUnavailable
from .._core.dispatch import BACKENDS, open_backend, use_backend
from ..spectral.forward import spectrogram
from .options import Commands, add_command

_TOLERANCE = 1e-5


def _tone(n: int, cycles: int) -> Any:
    return np.exp(2j * np.pi * cycles * np.arange(n) / n)


def _lines(n: int, heights: dict[int, float]) -> Any:
    return np.bincount(list(heights), list(heights.values()), n)


# Each gives a result and what it must be, from a closed form.
_CHECKS: dict[str, Callable[[], tuple[Any, Any]]] = {
    "fft": lambda: (fft.fft([1, 3, 5, 7]), [16, -4 + 4j, -4, -4 - 4j]),
    "prime length": lambda: (fft.fft(_tone(61, 5).astype(np.complex64)), _lines(61, {5: 61})),
    "four-step": lambda: (fft.fft(_tone(16384, 777).astype(np.complex64)), _lines(16384, {777: 16384})),
    "irfft": lambda: (fft.irfft(_lines(501, {7: 500}).astype(np.complex64)), _tone(1000, 7).real),
    "spectrogram": lambda: (
        spectrogram(_tone(4096, 200).real.astype(np.float32), n_fft=1024, center=False).T,
        _lines(513, {49: 128**2, 50: 256**2, 51: 128**2}),
    ),
}


def _failures() -> list[str]:
    failures = []
    for name, check in _CHECKS.items():
        try:
            result, expected = check()
            error = np.abs(result - expected).max() / np.abs(expected).max()
            if not error < _TOLERANCE:
                failures.append(f"{name} is off by {error:.1e}")
        except Exception as problem:  # whatever a broken driver raises belongs in the report
            failures.append(f"{name} raised {type(problem).__name__}: {' '.join(str(problem).split())[:200]}")
    return failures


def _run(options: argparse.Namespace) -> bool:
    print(f"gpudsp {__version__}")
    healthy = True
    for name in BACKENDS if options.backend in (None, "auto") else [options.backend]:
        try:
            backend = open_backend(name)
        except BackendUnavailable as error:
            print(f"{name:9} unavailable: {error.cause}. To use it, {error.cure}.")
            continue
        with use_backend(name):
            failures = _failures()
        verdict = (
            f"FAILED: {'; '.join(failures)}" if failures else f"ok: {len(_CHECKS)} known answers are right"
        )
        print(f"{name:9} {verdict} ({backend.describe()})", flush=True)
        healthy &= not failures
    return healthy


def add_commands(commands: Commands) -> None:
    add_command(
        commands, "doctor", "say which backends work, and check their kernels against known answers", _run
    )
