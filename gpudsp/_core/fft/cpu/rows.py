"""Describes the operations on one row at a time, for row_transform.cpp and row_stft.cpp in kernels/cpu."""

from ...cache import cached
from ...maths.factors import is_smooth
from ...maths.transform_kinds import Kind, complex_points
from ...maths.twiddles import Chirp, unpack_twiddles
from ...targets.cpu.extension import Extension
from ...targets.cpu.jobs import Field, Job, packed, template
from ...targets.cpu.lane_tables import LaneTables, lane_tables
from ...targets.cpu.radices import has_butterflies, stage_length
from ...targets.cpu.row_fft import ROW_FFT, ChirpTables, chirp_tables, has_subsequences, row_fft
from ...targets.structs import INT64, POINTER, Struct
from ..passes import PASS, Pass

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
_MOST_SMALL_SAMPLES = 1 << 13
_LONGEST_ANALYTIC_CHIRP = 1 << 16
_LONGEST_SHORTCUT = 1 << 13  # Rader's algorithm serves lengths up to this.


def subsequence_inverse(extension: Extension, n: int) -> LaneTables:
    return lane_tables(extension, Kind.HALF_TO_REAL, n // extension.lanes)


def bluestein_job(extension: Extension, kind: Kind, n: int, chirps: ChirpTables) -> Job:
    struct = template(ROW_TRANSFORM, kind=kind, n=n, inverse=None, makhoul=NO_MAKHOUL, **chirps._asdict())
    return Job(extension.module.row_transform, struct)


def _fourier_chirps(extension: Extension, kind: Kind, n: int) -> ChirpTables:
    if kind == Kind.ANALYTIC:
        ones = Chirp(n, 1, square=0)
        return chirp_tables(extension, ones, None, ones)
    whole, bins = Chirp(n, 2 * n), n // 2 + 1
    if kind == Kind.HALF_TO_REAL:  # Most bins stand for a negative frequency too.
        return chirp_tables(
            extension, Chirp(bins, 2 * n, gain=2, first=0.5, last=1 if n % 2 else 0.5), n, whole
        )
    return chirp_tables(extension, whole, n, whole if kind == Kind.COMPLEX else Chirp(bins, 2 * n))


def is_small(sweep: Pass) -> bool:
    """Return whether four-step would save so little that a convolution, which is quicker to plan, will do."""
    return sweep.rows * sweep.n <= _MOST_SMALL_SAMPLES


def _suits_bluestein(kind: Kind, n: int, fills_lanes: bool, is_small: bool) -> bool:
    """Short rows are faster side by side in the lanes, as are those with a shortcut there."""
    if is_smooth(n):
        return False
    # The analytic signal takes one convolution in place of two transforms.
    if not fills_lanes and (is_small or (kind == Kind.ANALYTIC and n <= _LONGEST_ANALYTIC_CHIRP)):
        return True
    if n > _LONGEST_NEEDLESS_CHIRP and has_butterflies(n):
        return False
    if not fills_lanes:
        return True
    is_packed = complex_points(kind, n) < n
    has_shortcut = is_packed or (n <= _LONGEST_SHORTCUT and stage_length(n) <= n)
    return n >= _SHORTEST_CHIRP and not has_shortcut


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
def _row_job(extension: Extension, kind: Kind, n: int, fills_lanes: bool, is_small: bool) -> Job | None:
    if has_subsequences(kind, n, extension.lanes):
        return subsequences_job(extension, kind, n)
    if _suits_bluestein(kind, n, fills_lanes, is_small):
        return bluestein_job(extension, kind, n, _fourier_chirps(extension, kind, n))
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
    return has_subsequences(sweep.kind, sweep.n, extension.lanes) and _is_plain(sweep, extension.lanes)


def stays_in_the_cache(extension: Extension, sweep: Pass) -> bool:
    element = extension.precision.complex if sweep.kind == Kind.COMPLEX else extension.precision.real
    return sweep.n * element.itemsize <= (
        LONGEST_BYTES if sweep.rows >= _SEVERAL_ROWS else LONGEST_LONE_BYTES
    )


def row_transform(extension: Extension, sweep: Pass) -> Job | None:
    if not _is_plain(sweep, extension.lanes) or not stays_in_the_cache(extension, sweep):
        return None
    return _row_job(extension, sweep.kind, sweep.n, sweep.rows >= extension.lanes, is_small(sweep))
