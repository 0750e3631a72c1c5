"""Where the modules enter the route when their windows and filter banks lie on the signal's GPU.

The host could read those only by waiting, and nothing tells it when they change. So here they are arrays of
the call, like the signal. Each entry plans as its twin in `entries.py` does for a window of ones, and then
puts the arrays in its place.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch

from .._core.arguments import Option
from .._core.arrays.kinds import Array
from .._core.engine.route import Request, entry
from .._core.frames.mel import SourceBank
from .._core.frames.plan import Stft
from .._core.frames.windows import SourceWindow
from ..spectral.inverse import ragged_inverse
from ..spectral.lengths import ShortTimeEntries
from . import entries


def part(module: torch.nn.Module, name: str) -> Any:
    """Return a module's buffer or child. The module's own way to find one takes half a microsecond."""
    found = module._buffers.get(name, module._modules.get(name))
    return getattr(module, name) if found is None else found


def share_a_gpu(signal: torch.Tensor, window: torch.Tensor, fb: torch.Tensor | None = None) -> bool:
    if not signal.is_cuda:
        return False
    device = signal.device
    return window.device == device and (fb is None or fb.device == device)


def _ones_like(window: Array) -> Array:
    if window.dtype.kind == "c":
        raise TypeError(f"window must be real, got dtype {window.dtype}")
    return np.ones(tuple(map(int, window.shape)))


def _centred(window: Array, width: int) -> SourceWindow:
    length = int(window.shape[0])
    return SourceWindow((width - length) // 2, length)


def _with_sources(request: Request, signals: int, window: Array, fb: Array = None) -> Request:
    """`fb` has the shape (bins, bands), and follows so many `signals` and the window."""
    operation: Any = request.operation
    plan: Stft = operation.plan._replace(
        window_bytes=b"", source_window=_centred(window, operation.plan.framing.width)
    )
    if fb is not None:
        entries.check_bank_shape(fb.shape[::-1], plan.n_fft)
        if plan.is_complex or fb.dtype.kind == "c":
            raise TypeError("the waveform and fb must be real for mel bands")
        plan = plan._replace(mel=SourceBank(int(fb.shape[1]), plan.n_fft))
    planned_for = tuple(each.shape for each in (window, fb) if each is not None)
    return Request(replace(operation, plan=plan), lambda *shapes: shapes[signals:] == planned_for)


@entry("waveform", "window", call_name="nn.Spectrogram on a device")
def forward(x: Array, window: Array, power: Option, *framing: Option) -> Request:
    return _with_sources(
        entries.forward.check(x, None, power, False, _ones_like(window), False, *framing), 1, window
    )


@entry("waveform", "window", "fb", call_name="nn.MelSpectrogram on a device")
def forward_to_bands(x: Array, window: Array, fb: Array, power: Option, *framing: Option) -> Request:
    return _with_sources(forward.check(x, window, power, *framing), 1, window, fb)


@entry("spectrogram", "window", call_name="nn.InverseSpectrogram on a device")
def inverse(spectra: Array, window: Array, length: Option, pad: int, *framing: Option) -> Request:
    request = entries.inverse.check(spectra, length, pad, _ones_like(window), False, *framing)
    operation: Any = request.operation
    place, suits, planned_for = _centred(window, operation.plan.n_fft), request.suits, window.shape
    plan = operation.plan._replace(window_bytes=b"", product_bytes=b"", source_window=place)
    assert suits is not None
    return Request(replace(operation, plan=plan), lambda shape, other: suits(shape) and other == planned_for)


@entry("x", "y", "window", call_name="nn.MultiResolutionSTFTLoss distances on a device")
def distances(x: Array, y: Array, window: Array, eps: Option, squares_logs: bool, *framing: int) -> Request:
    request = entries.distances.check(x, y, None, eps, squares_logs, _ones_like(window), *framing)
    return _with_sources(request, 2, window)


@entry("x", "y", "window", "fb", call_name="nn.MultiResolutionSTFTLoss mel distances on a device")
def distances_of_bands(x: Array, y: Array, window: Array, fb: Array, *options: Option) -> Request:
    return _with_sources(distances.check(x, y, window, *options), 2, window, fb)


FORWARD, FORWARD_TO_BANDS = ShortTimeEntries(forward), ShortTimeEntries(forward_to_bands)
inverse_with_lengths = ragged_inverse(inverse)
