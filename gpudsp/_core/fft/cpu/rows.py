"""Describes the operations on one row at a time, for row_transform.cpp and row_stft.cpp in kernels/cpu."""

import functools

from ...cache import cached
from ...maths.factors import is_smooth
from ...maths.transform_kinds import Kind, complex_points
from ...maths.twiddles import unpack_twiddles
from ...targets.cpu.extension import Extension
from ...targets.cpu.jobs import Field, Job, packed, template
from ...targets.cpu.lane_fft import has_butterflies, stage_length
from ...targets.cpu.lane_tables import LaneTables, as_points, lane_tables, subsequence_fft
from ...targets.cpu.row_fft import ChirpTables, fourier_chirps, has_subsequences, join_twiddles
from ...targets.structs import INT64, POINTER, Struct
from ..passes import PASS, Pass

ROW_FFT = Struct("RowFft", subsequences=POINTER, twiddles=POINTER)
MAKHOUL = Struct("Makhoul", n=INT64, sine=INT64, rotations=POINTER)
ROW_TRANSFORM = Struct(
    "RowTransform",
    kind=INT64,
    n=INT64,
    sweep=PASS,
    fft=ROW_FFT,
    inverse=POINTER,
    before=POINTER,
    response=POINTER,
    after=POINTER,
    makhoul=MAKHOUL,
)
SHORT_ROWS = Struct("ShortRows", n=INT64, sweep=PASS, unpack_twiddles=POINTER)

NO_MAKHOUL = packed(MAKHOUL, n=0, sine=False, rotations=None)

# A longer row leaves the cache, and four-step is faster. That also shares one row among the threads.
LONGEST_BYTES = 1 << 22
LONGEST_LONE_BYTES = 1 << 20
_SEVERAL_ROWS = 4

_TO_SAMPLES = (Kind.HALF_TO_REAL, Kind.ANALYTIC)
_ROW_KINDS = (Kind.COMPLEX, Kind.REAL_TO_COMPLEX, Kind.REAL_TO_HALF, *_TO_SAMPLES)
# Rows of so many points are faster singly, even with a copy, although they would fill the lanes.
_SHORTEST_PADDED = 256
_SHORTEST_GATHERED, _MOST_GATHERED_ROWS = 1 << 14, 16
# kernels/cpu/fft/short_rows.cpp has the same lengths.
_ONE_BUTTERFLY = {Kind.COMPLEX: (*range(4, 17), 32), Kind.REAL_TO_HALF: (8, 16, 32, 64)}
_SHORTEST_CHIRP = 256
_LONGEST_NEEDLESS_CHIRP = 1024  # A longer row whose factors have butterflies is faster by four-step.
_LONGEST_SHORTCUT = 1 << 13  # Rader's algorithm serves lengths up to this.


@cached
def row_fft(extension: Extension, kind: Kind, n: int, keeps_phase: bool = True) -> Field:
    """Complex bins are loaded and stored with their lanes swapped, and levels in order."""
    factors = as_points(extension, join_twiddles(kind, n, extension.lanes), keeps_phase)
    return packed(ROW_FFT, subsequences=subsequence_fft(extension, kind, n), twiddles=factors)


def subsequence_inverse(extension: Extension, n: int) -> LaneTables:
    return lane_tables(extension, Kind.HALF_TO_REAL, n // extension.lanes)


def bluestein_job(extension: Extension, kind: Kind, chirps: ChirpTables) -> Job:
    points = functools.partial(as_points, extension, swapped=True)
    struct = template(
        ROW_TRANSFORM,
        kind=kind,
        n=len(chirps.before),
        fft=row_fft(extension, Kind.COMPLEX, len(chirps.response)),
        inverse=None,
        before=points(chirps.before),
        response=points(chirps.response),
        after=points(chirps.after),
        makhoul=NO_MAKHOUL,
    )
    return Job(extension.module.row_transform, struct)


def _suits_bluestein(kind: Kind, n: int, fills_lanes: bool) -> bool:
    """Short rows are faster side by side in the lanes, as are those with a shortcut there."""
    if is_smooth(n) or (n > _LONGEST_NEEDLESS_CHIRP and has_butterflies(n)):
        return False
    is_packed = complex_points(kind, n) < n
    has_shortcut = is_packed or (n <= _LONGEST_SHORTCUT and stage_length(n) <= n)
    return not fills_lanes or (n >= _SHORTEST_CHIRP and not has_shortcut)


def subsequences_job(extension: Extension, kind: Kind, n: int, makhoul: Field = NO_MAKHOUL) -> Job:
    struct = template(
        ROW_TRANSFORM,
        kind=kind,
        n=n,
        fft=row_fft(extension, kind if kind == Kind.COMPLEX else Kind.REAL_TO_HALF, n),
        inverse=subsequence_inverse(extension, n).fft if kind in (*_TO_SAMPLES, Kind.DCT3) else None,
        before=None,
        response=None,
        after=None,
        makhoul=makhoul,
    )
    return Job(extension.module.row_transform, struct)


@cached
def _row_job(extension: Extension, kind: Kind, n: int, fills_lanes: bool) -> Job | None:
    if has_subsequences(kind, n, extension.lanes):
        return subsequences_job(extension, kind, n)
    if kind not in _TO_SAMPLES and _suits_bluestein(kind, n, fills_lanes):
        return bluestein_job(extension, kind, fourier_chirps(kind, n, extension.lanes))
    return None


def _is_contiguous(sweep: Pass) -> bool:
    return sweep.source.step == sweep.target.step == 1


def may_go_singly(sweep: Pass, lanes: int) -> bool:
    """Strided rows go by way of a copy. That is slow if the lanes could load their neighbours together."""
    if _is_contiguous(sweep) or 2 * sweep.rows <= lanes:
        return True
    has_near_rows = sweep.is_strided and sweep.rows > _MOST_GATHERED_ROWS
    return sweep.n >= _SHORTEST_GATHERED and sweep.target.step == 1 and not has_near_rows


def _is_plain(sweep: Pass, lanes: int) -> bool:
    """Return whether row_transform.cpp has its kind.

    That pads by a copy, which suits few rows or long ones.
    """
    if sweep.kind not in _ROW_KINDS or sweep.kept:
        return False
    is_whole = sweep.present == (sweep.n // 2 + 1 if sweep.kind == Kind.HALF_TO_REAL else sweep.n)
    may_pad = 2 * sweep.rows <= lanes or sweep.kind == Kind.ANALYTIC or sweep.n >= _SHORTEST_PADDED
    return may_go_singly(sweep, lanes) and (is_whole or may_pad)


@cached
def _short_job(extension: Extension, kind: Kind, n: int) -> Job:
    factors = None if kind == Kind.COMPLEX else unpack_twiddles(n).astype(extension.precision.complex)
    return Job(extension.module.short_rows, template(SHORT_ROWS, n=n, unpack_twiddles=factors))


def short_rows(extension: Extension, sweep: Pass) -> Job | None:
    if sweep.n not in _ONE_BUTTERFLY.get(sweep.kind, ()) or sweep.present < sweep.n:
        return None
    if len(sweep.batch) > 1 or sweep.kept or not _is_contiguous(sweep):
        return None
    return _short_job(extension, sweep.kind, sweep.n)


def suits_subsequences(extension: Extension, sweep: Pass) -> bool:
    return _is_plain(sweep, extension.lanes) and has_subsequences(sweep.kind, sweep.n, extension.lanes)


def stays_in_the_cache(extension: Extension, sweep: Pass) -> bool:
    element = extension.precision.complex if sweep.kind == Kind.COMPLEX else extension.precision.real
    return sweep.n * element.itemsize <= (
        LONGEST_BYTES if sweep.rows >= _SEVERAL_ROWS else LONGEST_LONE_BYTES
    )


def row_transform(extension: Extension, sweep: Pass) -> Job | None:
    if not _is_plain(sweep, extension.lanes) or not stays_in_the_cache(extension, sweep):
        return None
    return _row_job(extension, sweep.kind, sweep.n, sweep.rows >= extension.lanes)
