"""Stands in for ``cupy.cuda.runtime``. There are two devices, and each thread has a current one."""

import threading

from ...devices import Model, current_model

__all__ = [
    "CUDARuntimeError",
    "getDevice",
    "getDeviceCount",
    "getDeviceProperties",
    "setDevice",
    "streamCaptureModeGlobal",
    "streamCaptureModeRelaxed",
]

streamCaptureModeGlobal, streamCaptureModeRelaxed = 0, 2

OUT_OF_MEMORY, INVALID_DEVICE, ILLEGAL_IN_CAPTURE, CAPTURE_ISOLATION = 2, 101, 900, 905
_MEANINGS = {
    OUT_OF_MEMORY: "out of memory",
    INVALID_DEVICE: "there is no such device",
    ILLEGAL_IN_CAPTURE: "this is not permitted while a stream is capturing",
    CAPTURE_ISOLATION: "a capture cannot depend on work outside it",
}
_DEVICES = 2


class CUDARuntimeError(RuntimeError):
    def __init__(self, status: int) -> None:
        super().__init__(_MEANINGS[status])
        self.status = status


class _Current(threading.local):
    device = 0
    has_context = False  # Asking for the device does not give a new thread one.


current = _Current()


def getDeviceCount() -> int:
    return _DEVICES


def getDevice() -> int:
    return current.device


def device_and_model() -> tuple[int, Model]:
    """Unlike a real device, a simulated one can become another model."""
    return current.device, current_model()


def setDevice(device: int) -> None:
    if not 0 <= device < _DEVICES:
        raise CUDARuntimeError(INVALID_DEVICE)
    current.device, current.has_context = device, True


def getDeviceProperties(device: int) -> dict[str, bytes | int]:
    return {"name": current_model().name.encode(), "totalGlobalMem": current_model().memory_bytes}
