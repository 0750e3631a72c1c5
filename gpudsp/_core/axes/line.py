"""A run of samples and its border, as kernels/common/axes/line.h reads them."""

import functools

from ..targets.structs import INT64, UINT32, Struct

# These are numpy.pad's names.
PAD_MODES = ("constant", "reflect", "symmetric", "edge", "wrap", "linear_ramp")


BORDER = Struct(
    "Border",
    period=UINT32,
    lag=UINT32,
    turn=UINT32,
    opposite=UINT32,
    reach_before=UINT32,
    reach_after=UINT32,
    fades=UINT32,
    unused=UINT32,
)
LINE = Struct("Line", length=INT64, stride=INT64, border=BORDER)


def packed_line(length: int, stride: int, mode: str, pad: int, after: int | None = None) -> bytes:
    """Pack a line that goes on for `pad` samples past each end, or so many `after` it, then zeros."""
    after = pad if after is None else after
    # The padding reads no further than this, which keeps the border's fields within 32 bits.
    reached = min(length, max(pad, after) + 1)
    return LINE.pack(length=length, stride=stride, border=_packed_border(mode, pad, after, reached))


@functools.lru_cache(maxsize=256)
def _packed_border(mode: str, before: int, after: int, reached: int) -> bytes:
    period, lag, turn = {
        "reflect": (max(2 * reached - 2, 1), 0, 2 * reached - 2),
        "symmetric": (2 * reached, 1, 2 * reached - 1),
        "wrap": (reached, 1, 2 * reached),
    }.get(mode, (1, 0, 0))
    reaches = [{"constant": 0, "linear_ramp": pad}.get(mode, pad + 1) for pad in (before, after)]
    return BORDER.pack(
        period=period,
        lag=lag,
        turn=turn,
        opposite=mode == "wrap",
        reach_before=reaches[0],
        reach_after=reaches[1],
        fades=mode == "linear_ramp",
        unused=0,
    )
