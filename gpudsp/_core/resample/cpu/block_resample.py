"""Plans the blocks of kernels/cpu/resample/block_resample.cpp."""

import math

import numpy as np

from ...cache import cached
from ...maths.factors import ceil_div, is_smooth, next_product
from ...maths.precision import SINGLE
from ...maths.transform_kinds import Kind
from ...maths.twiddles import Table
from ...targets.cpu.extension import Extension
from ...targets.cpu.jobs import Field, packed
from ...targets.cpu.lane_tables import lane_tables
from ...targets.cpu.radices import stage_cost
from ...targets.structs import INT64, POINTER, Struct
from ..blocks import block_response, lowpass_for_blocks
from ..plan import Lowpass, Polyphase
from .lowpass import evaluator

RESAMPLING_BLOCKS = Struct(
    "ResamplingBlocks",
    outputs=INT64,
    bins=INT64,
    aliases=INT64,
    forward=POINTER,
    inverse=POINTER,
    response=POINTER,
    polynomials=POINTER,
)

_LONGEST_BLOCK, _MOST_OUTPUTS = 8192, 1 << 15
# Only these counts of periods are tried for a block, since rating every even one would slow a first call.
_PERIOD_COUNTS = sorted(odd << twos for odd in (1, 3, 5, 7, 9, 21) for twos in range(1, 14))
_BYTES_IN_CACHE = 1 << 20  # A workspace of this size takes about twice as long for each point.

# In double precision blocks keep the stop band, up to so many Nyquist frequencies. Beyond, it is under 2e-13.
_KEPT_BANDS = 6

# The kernel between the grid's points is a Kaiser window, whose images on such a grid are below 1e-7.
_SPREAD, _SPREAD_TERMS, _SPREAD_BETA = 8, 9, 18.6
_SPREAD_PEAK = np.i0(_SPREAD_BETA)

NO_BLOCKS = packed(
    RESAMPLING_BLOCKS,
    outputs=0,
    bins=0,
    aliases=0,
    forward=None,
    inverse=None,
    response=None,
    polynomials=None,
)


def _response_with_aliases(extension: Extension, plan: Polyphase, lowpass: Lowpass, periods: int) -> Table:
    """Return the response as (bins, aliases). The half that lie at negative frequencies come first."""
    samples, points = periods * plan.down, periods * plan.up
    aliases = min(plan.down, 2 * ceil_div(_KEPT_BANDS * min(samples, points), 2 * points))
    bins = np.add.outer(np.arange(points // 2 + 1), points * (np.arange(aliases) - aliases // 2))
    return block_response(
        plan, lowpass, samples, bins, dense=min(plan.up, 2 * _KEPT_BANDS), evaluate=evaluator(extension)
    )


def _packed(
    extension: Extension, samples: int, points: int, outputs: int, response: Table, polynomials: Table | None
) -> Field:
    return packed(
        RESAMPLING_BLOCKS,
        outputs=outputs,
        bins=len(response),
        aliases=response.shape[1] if response.ndim > 1 else 0,
        forward=lane_tables(extension, Kind.REAL_TO_HALF, samples).fft,
        inverse=lane_tables(extension, Kind.HALF_TO_REAL, points).fft,
        response=response.astype(extension.precision.complex),
        polynomials=polynomials,
    )


def _of_whole_periods(extension: Extension, plan: Polyphase, lowpass: Lowpass) -> Field | None:
    up, down = plan.up, plan.down
    overlap, longer = ceil_div(plan.taps, down), max(up, down)
    vector_bytes = extension.lanes * extension.precision.real.itemsize

    def cost(periods: int) -> float:
        work = sum(n * (stage_cost(n // 2) + 5) for n in (periods * down, periods * up))
        return work / (periods - overlap) * (1 + periods * longer * vector_bytes / _BYTES_IN_CACHE)

    counts = (count for count in _PERIOD_COUNTS if 2 * overlap <= count <= _LONGEST_BLOCK // longer)
    periods = min((count for count in counts if is_smooth(count * up * down)), key=cost, default=0)
    if not periods:
        return None
    if plan.precision == SINGLE:
        response = block_response(
            plan,
            lowpass,
            periods * down,
            np.arange(periods * min(up, down) // 2),
            evaluate=evaluator(extension),
        )
    else:
        response = _response_with_aliases(extension, plan, lowpass, periods)
    return _packed(extension, periods * down, periods * up, (periods - overlap) * up, response, None)


def _spread(offsets: Table) -> Table:
    return np.i0(_SPREAD_BETA * np.sqrt(np.maximum(0, 1 - (2 * offsets / _SPREAD) ** 2))) / _SPREAD_PEAK


@cached
def _spread_polynomials() -> Table:
    nodes = np.polynomial.chebyshev.chebpts1(_SPREAD_TERMS)
    weights = _spread((nodes[:, None] + 1) / 2 + _SPREAD // 2 - 1 - np.arange(_SPREAD))
    return np.linalg.solve(np.vander(nodes, increasing=True), weights).astype(SINGLE.real, order="C")


@cached
def _spread_response(points: int) -> Table:
    """Return the response of the kernel between a grid's points, in the bins that a signal may fill."""
    root = np.sqrt(_SPREAD_BETA**2 - (np.pi * _SPREAD / points * np.arange(points // 4)) ** 2)
    return np.asarray(np.sinh(root) / root * (_SPREAD / _SPREAD_PEAK))


def _on_a_fine_grid(extension: Extension, plan: Polyphase, lowpass: Lowpass) -> Field | None:
    ratio, samples = plan.up / plan.down, 1 << (6 * plan.taps).bit_length()
    outputs = math.floor((samples - plan.taps) * ratio)
    if samples > 2 * _LONGEST_BLOCK or outputs > _MOST_OUTPUTS:
        return None
    bins = math.ceil(samples * min(1, ratio) / 2)
    points = 2 * next_product(2 * bins)
    lead = _SPREAD * samples / points
    response = block_response(plan, lowpass, samples, np.arange(bins), lead, evaluate=evaluator(extension))
    response /= _spread_response(points)[:bins]
    return _packed(extension, samples, points, outputs, response, _spread_polynomials())


@cached
def packed_blocks(extension: Extension, plan: Polyphase, starts_on_a_sample: bool) -> Field:
    lowpass = lowpass_for_blocks(plan)
    if lowpass is None:
        return NO_BLOCKS
    blocks = _of_whole_periods(extension, plan, lowpass) if starts_on_a_sample else None
    if not blocks and plan.precision == SINGLE:
        blocks = _on_a_fine_grid(extension, plan, lowpass)
    return blocks or NO_BLOCKS
