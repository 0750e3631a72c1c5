"""Stands in for ``cupy.cuda.runtime``."""

from ...devices import current_model

__all__ = ["getDeviceCount", "getDeviceProperties"]


def getDeviceCount() -> int:
    return 1


def getDeviceProperties(device: int) -> dict[str, bytes]:
    return {"name": current_model().name.encode()}
