"""The tables of kernels/cpu/cosines.cpp."""

from typing import NamedTuple

import numpy as np

from ...cache import cached
from ...plans import twiddles
from ...plans.lanes import real_places
from ...plans.transform import Kind, Transform
from ...plans.twiddles import Table
from .extension import Extension
from .structs import COSINES, Job, template
from .tables import LaneTables, lane_tables


class _Route(NamedTuple):
    tables: LaneTables
    source_places: Table  # (copies, n)
    source_weights: Table
    target_places: Table
    target_weights: Table
    shifts: Table | None = None  # of the points before the transform, and of the bins after it


def _of_type_1(extension: Extension, plan: Transform) -> _Route:
    """The real DFT of the row's even or odd extension."""
    tables, n = lane_tables(extension, Kind.REAL_TO_HALF, plan.period), plan.n
    sample_places, part_places = real_places(tables.plan, Kind.REAL_TO_HALF, False)
    indices, ends = np.arange(n) + plan.sine, np.ones(n)
    ends[[0, -1]] = 1 if plan.sine else plan.first_weight
    mirror_sign, scale = (-1, -plan.scale) if plan.sine else (1, plan.scale)
    return _Route(
        tables,
        sample_places[np.stack([indices, -indices])],
        np.stack([ends, mirror_sign * ends]),
        part_places[2 * indices + plan.sine],
        scale / ends,
    )


def _of_type_4(extension: Extension, plan: Transform) -> _Route:
    """A DFT shifted by half a bin. A DST is the DCT, backwards, of the row with its odd samples negated."""
    n, indices = plan.n, np.arange(plan.n)
    tables = lane_tables(extension, Kind.COMPLEX, n if n % 2 else n // 2)
    inputs, outputs = real_places(tables.plan, Kind.COMPLEX, False)
    signs = 1 - 2 * (indices % 2)
    if n % 2:
        sources, targets = 2 * twiddles.cosine_order(n).argsort(), 2 * indices
        source_signs, target_signs, shifts = signs, np.ones_like(signs), twiddles.half_bin_shifts(n)
    else:  # point j is x[2 j] + i x[n - 1 - 2 j], and so are the results but for a sign
        sources = targets = np.where(indices % 2, n - indices, indices)
        source_signs, target_signs, shifts = np.ones_like(signs), signs, twiddles.packed_half_bin_shifts(n)
    order = slice(None, None, -1 if plan.sine else 1)
    source_weights = source_signs * signs if plan.sine else source_signs
    return _Route(
        tables,
        inputs[None, sources],
        source_weights,
        outputs[targets][order],
        2 * plan.scale * target_signs[order],
        shifts,
    )


@cached
def cosines_job(extension: Extension, plan: Transform) -> Job:
    route, precision = (_of_type_1 if plan.kind == Kind.DCT1 else _of_type_4)(extension, plan), plan.precision
    before, after = (None, None) if route.shifts is None else route.shifts.astype(precision.complex)
    struct = template(
        COSINES,
        n=plan.n,
        fft=route.tables.fft,
        has_gaps=len(np.unique(route.source_places)) < 2 * route.tables.plan.points,
        copies=len(route.source_places),
        source_places=np.ascontiguousarray(route.source_places, np.uint32),
        source_weights=np.ascontiguousarray(route.source_weights, precision.real),
        target_places=np.ascontiguousarray(route.target_places, np.uint32),
        target_weights=np.ascontiguousarray(route.target_weights, precision.real),
        before=before,
        after=after,
    )
    return Job(extension.module.cosines, struct)
