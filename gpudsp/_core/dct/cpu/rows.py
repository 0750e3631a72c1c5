"""Plans cosine and sine transforms for kernels/cpu/fft/row_transform.cpp, which takes one row at a time."""

from ...cache import cached
from ...fft.cpu.rows import (
    LONGEST_LONE_BYTES,
    bluestein_job,
    is_small,
    may_go_singly,
    stays_in_the_cache,
    subsequences_job,
)
from ...fft.passes import Pass
from ...fft.plan import Transform
from ...maths.factors import is_smooth
from ...maths.transform_kinds import COSINE_KINDS, Kind, complex_points
from ...targets.cpu.extension import Extension
from ...targets.cpu.jobs import Job
from ...targets.cpu.radices import has_butterflies
from ...targets.cpu.row_fft import chirp_tables, has_subsequences
from ..chirps import cosine_chirps
from .makhoul import packed_makhoul

_SHORTEST_COSINE_BYTES = 1 << 11  # Shorter rows are faster side by side in the lanes.
# These count complex points. Longer rows with butterflies are composed, around a transform that fills the
# lanes.
_LONGEST_CHIRPED_COSINES = {Kind.DCT1: 4096, Kind.DCT2: 1024, Kind.DCT3: 1024, Kind.DCT4: 2048}


@cached
def _chirped_cosines(extension: Extension, plan: Transform) -> Job:
    return bluestein_job(extension, plan.kind, plan.n, chirp_tables(extension, *cosine_chirps(plan)))


def _awkwardness(plan: Transform, is_small: bool) -> float:
    """Rate a row's slowness in one lane, from 0 for a good length to 4 for an odd one with no radix."""
    points = complex_points(plan.kind, plan.period)
    is_halved = points < plan.period and plan.kind != Kind.DCT1  # Type 1 first doubles its row.
    if (is_small and not is_smooth(points)) or not has_butterflies(points):
        return 2 if is_halved else 4
    if points > _LONGEST_CHIRPED_COSINES[plan.kind]:
        return 0
    return (not is_halved) + (not is_smooth(points))


def chirped_cosines(extension: Extension, sweep: Pass, plan: Transform) -> Job | None:
    """A DCT or DST as a convolution is about four times the work, but fills the lanes with a single row."""
    if plan.kind not in COSINE_KINDS or not may_go_singly(sweep, extension.lanes):
        return None
    fits = extension.lanes**2 <= 2 * plan.n <= LONGEST_LONE_BYTES // extension.precision.complex.itemsize
    if not fits or 4 * sweep.rows > _awkwardness(plan, is_small(sweep)) * extension.lanes:
        return None
    return _chirped_cosines(extension, plan._replace(axis=0))


def cosines_by_subsequences(extension: Extension, sweep: Pass, plan: Transform) -> Job | None:
    if plan.kind not in (Kind.DCT2, Kind.DCT3) or plan.kept or not may_go_singly(sweep, extension.lanes):
        return None
    if sweep.rows >= extension.lanes and plan.n * plan.precision.real.itemsize < _SHORTEST_COSINE_BYTES:
        return None
    if not has_subsequences(plan.kind, plan.n, extension.lanes) or not stays_in_the_cache(extension, sweep):
        return None
    return subsequences_job(extension, plan.kind, plan.n, packed_makhoul(extension, plan._replace(axis=0)))
