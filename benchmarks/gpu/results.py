"""What the benchmark's processes report. Times are medians, in microseconds."""

from typing import NamedTuple


class Machine(NamedTuple):
    card: str
    versions: str
    free_bytes: int
    rows: list[str]
    host_rows: list[str]


class Check(NamedTuple):
    error: float  # relative, in the L2 norm
    reference: str
    first_call: float  # in seconds, with any compiling
    bad_peers: dict[str, str]  # why each cannot be compared


class Times(NamedTuple):
    device: float  # between two events, behind other work that hides the host's time
    host: float  # until the call returns, with its work still queued
    whole: float  # between two events on an idle GPU


class Timing(NamedTuple):
    ours: Times
    copy: float  # of as many bytes as the row reads and writes
    peers: dict[str, Times]


class HostCost(NamedTuple):
    call: float
    unit: float  # `cupy.negative` on the same array
