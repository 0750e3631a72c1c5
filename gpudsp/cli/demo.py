"""``gpudsp demo``: the main job, on signals that it makes."""

import argparse
import itertools
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from .._core.engine.dispatch import backend_setting, open_backend
from .._core.tracing import trace
from ..plot.levels import Grid, Style
from ..spectral.forward import spectrogram
from .options import Commands, add_command
from .pictures import save_spectrogram
from .report import harmless

_SR, _SECONDS, _N_FFT, _HOP = 16000, 10, 1024, 256


def _warbles(count: int) -> Any:
    """Rising tones with vibrato and overtones, in noise."""
    t = np.arange(_SR * _SECONDS) / _SR
    phase = 2 * np.pi * (200 * t + 70 * t**2) + 40 * np.sin(2 * np.pi * 1.5 * t)
    tone = sum(np.sin(k * phase) / k**2 for k in range(1, 5)) + np.zeros((1, 1))
    return tone.astype(np.float32) + 0.003 * np.random.default_rng(0).standard_normal(
        (count, len(t)), np.float32
    )


def _run(options: argparse.Namespace) -> bool:
    numbered = (Path(f"gpudsp-demo{f'-{n}' * (n > 1)}.png") for n in itertools.count(1))
    output = options.output or next(path for path in numbered if not os.path.lexists(path))
    if output.suffix.lower() != ".png":
        raise ValueError(f"-o must end in .png, got {output}")
    is_simulated = backend_setting() == "cuda-sim"
    clips = _warbles(2 if is_simulated else 64)
    seconds = []
    for _ in range(1 if is_simulated else 5):
        start = time.perf_counter()
        with trace() as record:
            power = spectrogram(clips, n_fft=_N_FFT, hop_length=_HOP)
        seconds.append(time.perf_counter() - start)
    save_spectrogram(
        output,
        [power[:1]],
        Grid(0, _HOP / _SR, _SR, _N_FFT, False, None),
        Style(),
        f"gpudsp demo: the first of {len(clips)} clips",
    )
    backend, median = open_backend(record.backends[0]), float(np.median(seconds))
    print(f"backend:    {backend.name} ({backend.describe()})")
    print(
        f"work:       {len(clips)} clips of {_SECONDS} s at {_SR} Hz to spectrograms of shape {power.shape}"
    )
    note = (
        "the simulator's speed, not a GPU's"
        if is_simulated
        else f"{len(clips) * _SECONDS / median:,.0f} times real time"
    )
    print(
        f"throughput: {clips.size / median / 1e6:,.1f} million samples/s, {median * 1e3:,.1f} ms a "
        f"batch ({note})"
    )
    print(f"picture:    {harmless(str(output))}")
    return True


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands, "demo", "compute a batch of spectrograms, save a picture and print the speed", _run
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="default: gpudsp-demo.png, with a number if that exists"
    )
