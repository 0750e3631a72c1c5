"""The tables of cosines.cpp and signed_permutation.cpp in kernels/cpu."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...cache import cached
from ...engine.backend import host_table
from ...engine.layout import View
from ...engine.program import Builder
from ...fft.passes import PASS
from ...fft.plan import RowKernel, Transform
from ...maths import twiddles
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table
from ...targets.cpu.extension import Extension, Extensions
from ...targets.cpu.jobs import Job, template
from ...targets.cpu.lane_tables import LaneTables, lane_tables
from ...targets.structs import INT64, POINTER, Struct
from .. import signed_permutation
from ..plan import PermutationStep
from .makhoul import row_pitch

SIGNED_PERMUTATION = Struct(
    "SignedPermutation",
    rows=INT64,
    count=INT64,
    source_pitch=INT64,
    is_complex=INT64,
    indices=POINTER,
    weights=POINTER,
)
COSINES = Struct(
    "Cosines",
    sweep=PASS,
    n=INT64,
    fft=POINTER,
    is_real=INT64,
    has_gaps=INT64,
    copies=INT64,
    source_places=POINTER,
    source_weights=POINTER,
    target_places=POINTER,
    target_weights=POINTER,
    before=POINTER,
    after=POINTER,
)


class _Route(NamedTuple):
    tables: LaneTables
    source_places: Table  # Its shape is (copies, n).
    source_weights: Table
    target_places: Table
    target_weights: Table
    before: Table | None = None  # These multiply the points, if the transform is complex.
    after: Table | None = None  # These multiply the bins.


def _of_type_1(extension: Extension, plan: Transform) -> _Route:
    """Plan the real DFT of the row's even or odd extension."""
    tables, n = lane_tables(extension, Kind.REAL_TO_HALF, plan.period), plan.n
    sample_places, part_places = tables.places.source_places, tables.places.target_places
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


def _of_even_type_4(extension: Extension, plan: Transform) -> _Route:
    """Plan a DFT shifted by half a bin.

    A DST is the DCT, backwards, of the row with its odd samples negated.
    """
    n, indices = plan.n, np.arange(plan.n)
    tables = lane_tables(extension, Kind.COMPLEX, n // 2)
    inputs, outputs = tables.places.source_places, tables.places.target_places
    # Point j is x[2 j] + i x[n - 1 - 2 j], and so are the results but for a sign.
    parts, signs = np.where(indices % 2, n - indices, indices), 1 - 2 * (indices % 2)
    order = slice(None, None, -1 if plan.sine else 1)
    return _Route(
        tables,
        inputs[None, parts],
        signs if plan.sine else np.ones(n),
        outputs[parts][order],
        2 * plan.scale * signs[order],
        *twiddles.packed_half_bin_shifts(n),
    )


def _of_odd_type_4(extension: Extension, plan: Transform) -> _Route:
    """Times 1 - i, a bin's parts are their sum and their difference."""
    tables = lane_tables(extension, Kind.REAL_TO_HALF, plan.n)
    sample_places, part_places = tables.places.source_places, tables.places.target_places
    before, after = signed_permutation.before_type_4(plan), signed_permutation.after_type_4(plan)
    points = before.indices.argsort()
    is_difference = after.weights.real == after.weights.imag
    return _Route(
        tables,
        sample_places[None, points],
        before.weights[points],
        part_places[2 * after.indices + is_difference],
        -after.weights.imag,
        after=np.full(plan.n // 2 + 1, 1 - 1j),
    )


def _route(extension: Extension, plan: Transform) -> _Route:
    if plan.kind == Kind.DCT1:
        return _of_type_1(extension, plan)
    return (_of_odd_type_4 if plan.n % 2 else _of_even_type_4)(extension, plan)


@cached
def cosines_job(extension: Extension, plan: Transform) -> Job:
    route, precision = _route(extension, plan), plan.precision
    before, after = (
        None if each is None else each.astype(precision.complex) for each in (route.before, route.after)
    )
    struct = template(
        COSINES,
        n=plan.n,
        fft=route.tables.fft,
        is_real=before is None,
        has_gaps=len(np.unique(route.source_places)) < 2 * (len(route.tables.places.input) - 1),
        copies=len(route.source_places),
        source_places=np.ascontiguousarray(route.source_places, np.uint32),
        source_weights=np.ascontiguousarray(route.source_weights, precision.real),
        target_places=np.ascontiguousarray(route.target_places, np.uint32),
        target_weights=np.ascontiguousarray(route.target_weights, precision.real),
        before=before,
        after=after,
    )
    return Job(extension.module.cosines, struct)


def permutation_kernel(extensions: Extensions, plan: PermutationStep) -> RowKernel:
    return functools.partial(
        _bind_permutation, extensions.widest(plan.transform.precision), plan.transform, plan.make
    )


def _bind_permutation(
    extension: Extension,
    plan: Transform,
    make: signed_permutation.PermutationMaker,
    builder: Builder,
    x: View,
    out: View,
) -> bool:
    source_pitch = row_pitch(x)
    if source_pitch is None or not out.is_contiguous:
        return False
    struct = template(
        SIGNED_PERMUTATION,
        count=plan.n,
        source_pitch=source_pitch,
        is_complex=x.dtype.kind == "c",
        indices=host_table(signed_permutation.indices, np.dtype(np.int64), make, plan),
        weights=host_table(signed_permutation.weights, x.dtype, make, plan),
    )
    Job(extension.module.permute, struct).launch(
        builder, (x.buffer, out.buffer), rows=math.prod(x.shape[:-1])
    )
    return True
