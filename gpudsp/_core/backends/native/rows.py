"""Describes the operations on one row at a time, for row_transform.cpp and row_stft.cpp in kernels/cpu."""

import numpy as np

from ...cache import cached
from ...plans import twiddles
from ...plans.factors import is_smooth
from ...plans.framing import Stft
from ...plans.lanes import stage_length
from ...plans.passes import Pass
from ...plans.strands import chirp_length, has_strands, join_twiddles
from ...plans.transform import Kind, complex_points
from ..alignment import aligned_copy
from .extension import Extension
from .tables import Struct, as_points, lane_tables, struct

# A longer row leaves the cache, and four-step is faster. That also shares one row among the threads.
_LONGEST_BYTES = 1 << 22
_LONGEST_LONE_BYTES = 1 << 20
_SEVERAL_ROWS = 4

_SHORTEST_FRAME_BYTES = 1 << 10  # shorter frames are faster side by side in the lanes
_SHORTEST_CHIRP = 256
_LONGEST_SHORTCUT = 1 << 13  # of Rader's algorithm, or of radix 17


@cached
def _row_fft(extension: Extension, kind: Kind, n: int) -> Struct:
    factors = as_points(extension, join_twiddles(kind, n, extension.lanes), kind == Kind.COMPLEX)
    return struct(lane_tables(extension, kind, n // extension.lanes).fft, factors)


@cached
def _bluestein(extension: Extension, n: int, outputs: int) -> Struct:
    padded, chirp = chirp_length(n, outputs, extension.lanes), twiddles.chirp(n)
    tables = (
        np.pad(chirp, (0, extension.lanes - n % extension.lanes)),
        twiddles.chirp_response(chirp, n, outputs, padded),
    )
    return struct(
        _row_fft(extension, Kind.COMPLEX, padded), *(as_points(extension, table, True) for table in tables)
    )


def _suits_bluestein(job: Pass, lanes: int) -> bool:
    """Short rows are faster side by side in the lanes, as are those with a shortcut there."""
    is_packed = complex_points(job.kind, job.n) < job.n
    has_shortcut = is_packed or (job.n <= _LONGEST_SHORTCUT and stage_length(job.n) <= job.n)
    return not is_smooth(job.n) and (job.rows < lanes or (job.n >= _SHORTEST_CHIRP and not has_shortcut))


def row_transform(extension: Extension, job: Pass) -> Struct | None:
    is_complex = job.kind == Kind.COMPLEX
    is_plain = job.present == job.n and not job.kept and job.source.step == job.target.step == 1
    nbytes = job.n * extension.precision.real.itemsize * (1 + is_complex)
    longest = _LONGEST_BYTES if job.rows >= _SEVERAL_ROWS else _LONGEST_LONE_BYTES
    if not (is_complex or job.kind == Kind.REAL_TO_HALF) or not is_plain or nbytes > longest:
        return None
    if has_strands(job.kind, job.n, extension.lanes):
        fft = struct(_row_fft(extension, job.kind, job.n), None, None)
    elif _suits_bluestein(job, extension.lanes):
        fft = _bluestein(extension, job.n, job.n if is_complex else job.n // 2 + 1)
    else:
        return None
    return struct(job.kind, job.n, job.packed(), fft)


def row_stft(extension: Extension, plan: Stft) -> Struct | None:
    n, real = plan.n_fft, plan.precision.real
    if plan.is_complex or plan.mel or plan.detrend or plan.exponent or plan.framing.width < n:
        return None
    if not (
        has_strands(plan.kind, n, extension.lanes)
        and _SHORTEST_FRAME_BYTES <= n * real.itemsize <= _LONGEST_BYTES
    ):
        return None
    fft, window = _row_fft(extension, plan.kind, n), aligned_copy(plan.window, real)
    return struct(extension.sample_type(plan.sample_dtype), fft, window, plan.output)
