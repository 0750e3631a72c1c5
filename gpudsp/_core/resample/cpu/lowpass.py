"""Evaluates resampling's filter by kernels/cpu/precise/lowpass.cpp."""

import numpy as np

from ...maths.twiddles import Table
from ...targets.cpu.extension import Extension
from ..plan import Evaluate, Lowpass


def evaluator(extension: Extension) -> Evaluate:
    def evaluate(lowpass: Lowpass, ticks: Table) -> Table:
        values = np.ascontiguousarray(ticks, float)
        extension.in_double.module.lowpass_at(*lowpass, values, values.size)
        return values

    return evaluate
