"""How many CPUs this process can really use."""

import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path


def allowed_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _shares(folder: Path) -> Iterator[float]:
    """Yield the quota of one control group over its period, by version 2 or 1 of the interface."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            if int(quota) > 0:
                yield int(quota) / int(period)
        except (OSError, ValueError):  # There is no such file, or the quota is "max".
            continue


@functools.cache
def cpu_quota(groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> int | None:
    """Return how many CPUs a container may use, or None if it has no quota.

    A container sees all of the host's CPUs. With more threads than its quota, all of them are paused.
    """
    try:
        entries = [line.split(":", 2) for line in groups.read_text().splitlines()]
    except OSError:
        return None
    shares: list[float] = []
    for _, controllers, path in (entry for entry in entries if len(entry) == 3):
        if not controllers or "cpu" in controllers.split(","):
            own = Path(path.lstrip("/"))
            shares += [
                share for group in (own, *own.parents) for share in _shares(root / controllers / group)
            ]
    return math.ceil(min(shares)) if shares else None


def is_loader_worker() -> bool:
    """Return whether this is a worker of PyTorch's DataLoader. Those share the cores among them already."""
    data = sys.modules.get("torch.utils.data")
    return data is not None and data.get_worker_info() is not None
