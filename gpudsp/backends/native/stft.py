"""Describes frames to spectra for kernels/cpu/stft.cpp."""

import functools
from typing import Any

import numpy as np

from ...arrays import Array
from ...plans.framing import INTEGER_SAMPLES, Output, Stft
from ...resources import workers
from ..base import Kernel
from .extension import Extension
from .tables import Struct, lane_tables, struct

_LONGEST_FRAME = 1 << 15  # beyond, lanes of whole frames overflow the cache and four-step is faster


def _run(function: Any, plan: Stft, description: Struct, signals: Array, spectra: Array) -> None:
    framing = plan.framing.packed(signals.shape, signals.strides, signals.itemsize)
    function(framing + description.packed, signals, spectra, workers())


def stft_kernel(extension: Extension, plan: Stft) -> Kernel | None:
    if plan.framing.n_fft > _LONGEST_FRAME:
        return None
    tables = lane_tables(extension, plan.kind, plan.framing.n_fft, False, plan.output != Output.SPECTRUM)
    sample_type = [plan.precision.real, plan.precision.complex, *INTEGER_SAMPLES].index(plan.sample_dtype)
    description = struct(sample_type, plan.output, tables.fft, np.repeat(plan.window, 1 + plan.is_complex))
    return functools.partial(_run, extension.module.stft, plan, description)
