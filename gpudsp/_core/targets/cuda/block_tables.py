"""The tables and compile-time constants of a block FFT, as block_fft.cuh reads them."""

import itertools
import math

import numpy as np

from ...maths import twiddles
from ...maths.transform_kinds import Kind
from .block_fft import BlockFft


def _stage_twiddles(radices: tuple[int, ...]) -> twiddles.Table:
    """Return the stages' twiddles, in the order in which `Stage::twiddle` reads them."""
    table = np.ones(2, complex)
    for stage in range(1, len(radices)):
        done = math.prod(radices[:stage])
        legs = twiddles.stage_twiddles(radices[stage], done)
        in_twos = [legs[:, leg : leg + 2].ravel() for leg in range(0, legs.shape[1], 2)]
        table = np.concatenate([table, np.ones(2 * done - len(table)), *in_twos])
    return table


def _cosine_twiddles(kind: Kind, n: int) -> twiddles.Table:
    if kind == Kind.DCT4:
        return (twiddles.half_bin_shifts if n % 2 else twiddles.packed_half_bin_shifts)(n).ravel()
    return twiddles.cosine_twiddles(n) if kind in (Kind.DCT2, Kind.DCT3) else np.zeros(0, complex)


def _table_parts(plan: BlockFft, kind: Kind) -> dict[str, twiddles.Table]:
    radices, length = plan.radices, math.prod(plan.radices)
    nothing = np.zeros(0, complex)
    chirp = twiddles.chirp(plan.points) if length != plan.points else nothing
    parts = {
        "STAGE_TWIDDLES": _stage_twiddles(radices),
        "UNPACK_TWIDDLES": twiddles.unpack_twiddles(plan.n) if plan.points != plan.n else nothing,
        "COSINE_TWIDDLES": _cosine_twiddles(kind, plan.n),
        "CHIRP": np.pad(chirp, (0, length - len(chirp))) if len(chirp) else nothing,
        "CHIRP_RESPONSE": twiddles.chirp_response(chirp, plan.points, plan.points, length)
        if len(chirp)
        else nothing,
    }
    # Each part starts on a sector.
    return {name: np.pad(part, (0, -len(part) % 4)) for name, part in parts.items()}


def block_tables(plan: BlockFft, kind: Kind) -> twiddles.Table:
    return np.concatenate(list(_table_parts(plan, kind).values()))


def block_constants(plan: BlockFft, kind: Kind) -> dict[str, object]:
    """Return the block FFT's compile-time constants, which say where each part of `block_tables` starts."""
    parts = _table_parts(plan, kind)
    return {
        "REAL": plan.precision.c_name,
        "N": plan.n,
        "POINTS": plan.points,
        "FFT_LENGTH": math.prod(plan.radices),
        "RADICES": plan.radices,
        "SLOTS": plan.slots,
        "THREADS": plan.teams.threads,
        "ROWS": plan.teams.rows,
        "INTERLEAVED": plan.teams.interleaved,
        "GROUP_PITCHES": plan.tile.group_pitches,
        "LEG_PITCHES": plan.tile.leg_pitches,
        "ROW_PITCH": plan.tile.row_pitch,
        "EXTRA_START": plan.extra_start,
        "EXTRA_PITCH": plan.extra_pitch,
        "SPLIT_EXCHANGE": plan.split_exchange,
        "PERSISTENT": plan.is_persistent,
        "MIN_BLOCKS": plan.min_blocks,
        **dict(zip(parts, itertools.accumulate(map(len, parts.values()), initial=0), strict=False)),
    }
