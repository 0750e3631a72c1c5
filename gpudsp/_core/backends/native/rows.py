"""Describes the operations on one row at a time, for row_transform.cpp and row_stft.cpp in kernels/cpu."""

import functools

from ...cache import cached
from ...plans.factors import is_smooth
from ...plans.framing import Stft
from ...plans.lanes import has_butterflies, stage_length
from ...plans.levels import Output
from ...plans.passes import Pass
from ...plans.strands import Chirps, cosine_chirps, fourier_chirps, has_strands, join_twiddles
from ...plans.structs import packed_number
from ...plans.transform import COSINE_KINDS, Kind, Transform, complex_points
from ...plans.twiddles import unpack_twiddles
from ..alignment import aligned_copy
from .extension import Extension
from .makhoul import NO_MAKHOUL, packed_makhoul
from .structs import ROW_FFT, ROW_STFT, ROW_TRANSFORM, SHORT_ROWS, Field, Job, packed, template
from .tables import LaneTables, as_points, lane_tables, strand_fft

# A longer row leaves the cache, and four-step is faster. That also shares one row among the threads.
_LONGEST_BYTES = 1 << 22
_LONGEST_LONE_BYTES = 1 << 20
_SEVERAL_ROWS = 4

_SHORTEST_FRAME_BYTES = 1 << 10  # shorter frames are faster side by side in the lanes
_SHORTEST_COSINE_BYTES = 1 << 11  # as are shorter rows of a DCT
_TO_SAMPLES = (Kind.HALF_TO_REAL, Kind.ANALYTIC)
_ROW_KINDS = (Kind.COMPLEX, Kind.REAL_TO_COMPLEX, Kind.REAL_TO_HALF, *_TO_SAMPLES)
# Of rows that would fill the lanes, but are faster singly, even with a copy.
_SHORTEST_PADDED = 256
_SHORTEST_GATHERED, _MOST_GATHERED_ROWS = 1 << 14, 16
# As in kernels/cpu/short_rows.cpp.
_ONE_BUTTERFLY = {Kind.COMPLEX: (*range(4, 17), 32), Kind.REAL_TO_HALF: (8, 16, 32, 64)}
_SHORTEST_CHIRP = 256
# In complex points. Longer rows with butterflies are composed, around a transform that fills the lanes.
_LONGEST_CHIRPED_COSINES = {Kind.DCT1: 4096, Kind.DCT2: 1024, Kind.DCT3: 1024, Kind.DCT4: 2048}
_LONGEST_NEEDLESS_CHIRP = 1024  # a longer row whose factors have butterflies is faster by four-step
_LONGEST_SHORTCUT = 1 << 13  # of Rader's algorithm


@cached
def row_fft(extension: Extension, kind: Kind, n: int, keeps_phase: bool = True) -> Field:
    """Complex bins are loaded and stored with their lanes swapped, and levels in order."""
    factors = as_points(extension, join_twiddles(kind, n, extension.lanes), keeps_phase)
    return packed(ROW_FFT, strands=strand_fft(extension, kind, n), twiddles=factors)


def strand_inverse(extension: Extension, n: int) -> LaneTables:
    return lane_tables(extension, Kind.HALF_TO_REAL, n // extension.lanes)


def _bluestein(extension: Extension, kind: Kind, chirps: Chirps) -> Job:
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


@cached
def _chirped_cosines(extension: Extension, plan: Transform) -> Job:
    return _bluestein(extension, plan.kind, cosine_chirps(plan, extension.lanes))


def _awkwardness(plan: Transform) -> float:
    """How slow a row is in one lane: from 0 for a good length, to 4 for an odd one with no butterflies."""
    points = complex_points(plan.kind, plan.period)
    is_halved = points < plan.period and plan.kind != Kind.DCT1  # type 1 first doubles its row
    if not has_butterflies(points):
        return 2 if is_halved else 4
    if points > _LONGEST_CHIRPED_COSINES[plan.kind]:
        return 0
    return (not is_halved) + (not is_smooth(points))


def chirped_cosines(extension: Extension, sweep: Pass, plan: Transform) -> Job | None:
    """A DCT or DST as a convolution is about four times the work, but fills the lanes with a single row."""
    if plan.kind not in COSINE_KINDS or not _may_go_singly(sweep, extension.lanes):
        return None
    fits = extension.lanes**2 <= 2 * plan.n <= _LONGEST_LONE_BYTES // extension.precision.complex.itemsize
    if not fits or 4 * sweep.rows > _awkwardness(plan) * extension.lanes:
        return None
    return _chirped_cosines(extension, plan._replace(axis=0))


def _suits_bluestein(kind: Kind, n: int, fills_lanes: bool) -> bool:
    """Short rows are faster side by side in the lanes, as are those with a shortcut there."""
    if is_smooth(n) or (n > _LONGEST_NEEDLESS_CHIRP and has_butterflies(n)):
        return False
    is_packed = complex_points(kind, n) < n
    has_shortcut = is_packed or (n <= _LONGEST_SHORTCUT and stage_length(n) <= n)
    return not fills_lanes or (n >= _SHORTEST_CHIRP and not has_shortcut)


def _by_strands(extension: Extension, kind: Kind, n: int, makhoul: Field = NO_MAKHOUL) -> Job:
    struct = template(
        ROW_TRANSFORM,
        kind=kind,
        n=n,
        fft=row_fft(extension, kind if kind == Kind.COMPLEX else Kind.REAL_TO_HALF, n),
        inverse=strand_inverse(extension, n).fft if kind in (*_TO_SAMPLES, Kind.DCT3) else None,
        before=None,
        response=None,
        after=None,
        makhoul=makhoul,
    )
    return Job(extension.module.row_transform, struct)


def cosines_by_strands(extension: Extension, sweep: Pass, plan: Transform) -> Job | None:
    """Its tables hold all the weights."""
    if plan.kind not in (Kind.DCT2, Kind.DCT3) or plan.kept or not _may_go_singly(sweep, extension.lanes):
        return None
    if sweep.rows >= extension.lanes and plan.n * plan.precision.real.itemsize < _SHORTEST_COSINE_BYTES:
        return None
    if not has_strands(plan.kind, plan.n, extension.lanes) or not _stays_in_the_cache(extension, sweep):
        return None
    return _by_strands(extension, plan.kind, plan.n, packed_makhoul(extension, plan._replace(axis=0)))


@cached
def _row_job(extension: Extension, kind: Kind, n: int, fills_lanes: bool) -> Job | None:
    if has_strands(kind, n, extension.lanes):
        return _by_strands(extension, kind, n)
    if kind not in _TO_SAMPLES and _suits_bluestein(kind, n, fills_lanes):
        return _bluestein(extension, kind, fourier_chirps(kind, n, extension.lanes))
    return None


def _is_contiguous(sweep: Pass) -> bool:
    return sweep.source.step == sweep.target.step == 1


def _may_go_singly(sweep: Pass, lanes: int) -> bool:
    """Strided rows go by way of a copy. That is slow if the lanes could load their neighbours together."""
    if _is_contiguous(sweep) or 2 * sweep.rows <= lanes:
        return True
    has_near_rows = sweep.is_strided and sweep.rows > _MOST_GATHERED_ROWS
    return sweep.n >= _SHORTEST_GATHERED and sweep.target.step == 1 and not has_near_rows


def _is_plain(sweep: Pass, lanes: int) -> bool:
    """Of a kind that row_transform.cpp has. It pads by a copy, which suits few rows or long ones."""
    if sweep.kind not in _ROW_KINDS or sweep.kept:
        return False
    is_whole = sweep.present == (sweep.n // 2 + 1 if sweep.kind == Kind.HALF_TO_REAL else sweep.n)
    may_pad = 2 * sweep.rows <= lanes or sweep.kind == Kind.ANALYTIC or sweep.n >= _SHORTEST_PADDED
    return _may_go_singly(sweep, lanes) and (is_whole or may_pad)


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


def suits_strands(extension: Extension, sweep: Pass) -> bool:
    return _is_plain(sweep, extension.lanes) and has_strands(sweep.kind, sweep.n, extension.lanes)


def _stays_in_the_cache(extension: Extension, sweep: Pass) -> bool:
    element = extension.precision.complex if sweep.kind == Kind.COMPLEX else extension.precision.real
    return sweep.n * element.itemsize <= (
        _LONGEST_BYTES if sweep.rows >= _SEVERAL_ROWS else _LONGEST_LONE_BYTES
    )


def row_transform(extension: Extension, sweep: Pass) -> Job | None:
    if not _is_plain(sweep, extension.lanes) or not _stays_in_the_cache(extension, sweep):
        return None
    return _row_job(extension, sweep.kind, sweep.n, sweep.rows >= extension.lanes)


def suits_single_frames(extension: Extension, n: int) -> bool:
    """For real ones of `n` samples."""
    nbytes = n * extension.precision.real.itemsize
    return (
        has_strands(Kind.REAL_TO_HALF, n, extension.lanes)
        and _SHORTEST_FRAME_BYTES <= nbytes <= _LONGEST_BYTES
    )


def frame_fft(extension: Extension, plan: Stft) -> Field | None:
    """The RowFft for frames that are best taken one at a time."""
    n = plan.n_fft
    if (
        plan.is_complex
        or plan.mel
        or plan.detrend
        or plan.logs_later
        or plan.framing.width < n
        or plan.framing.frame_emphasis
    ):
        return None
    if not suits_single_frames(extension, n):
        return None
    return row_fft(extension, plan.kind, n, plan.output == Output.SPECTRUM)


def row_stft(extension: Extension, plan: Stft) -> Job | None:
    fft = frame_fft(extension, plan)
    if fft is None:
        return None
    struct = template(
        ROW_STFT,
        sample_type=extension.sample_type(plan.sample_dtype),
        fft=fft,
        window=aligned_copy(plan.window, plan.precision.real),
        output=plan.bin_output,
        exponent=packed_number(plan.exponent or 1),
        log=plan.packed_log(),
        factors=plan.factors and plan.factors.values().astype(plan.target_dtype),
    )
    return Job(extension.for_frames("row_stft", plan.framing.is_ragged), struct)
