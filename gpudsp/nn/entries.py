"""Where the modules enter the route, with windows and filter banks that the host reads at every call.

`device_entries.py` is for those that lie on the signal's GPU.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import torch
from torch.utils.weak import WeakIdKeyDictionary

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers, to_host
from .._core.arrays.kinds import Array, ArrayLike, Shape
from .._core.engine.keys import exact_key
from .._core.engine.route import Entry, Options, Request, Weights, any_shape, entry
from .._core.frames.backward_plan import Distance
from .._core.frames.levels import Output
from .._core.frames.mel import GivenBank
from .._core.frames.plan import Framing
from .._core.loss.distances import Distances
from .._core.loss.plan import Loss
from .._core.loss.total import LossOfSums
from .._core.maths.precision import precision_of
from .._core.maths.twiddles import Table
from .._core.plain.frames import normalised
from ..spectral.forward import analyse
from ..spectral.inverse import ragged_inverse, synthesise
from ..spectral.lengths import ShortTimeEntries
from ..spectral.options import SPECTRA, Level, StftSettings, level, settings

# These are PyTorch's names, and NumPy's.
PAD_MODES = {"reflect": "reflect", "constant": "constant", "replicate": "edge", "circular": "wrap"}


_seen = WeakIdKeyDictionary()


def _values_of(buffer: torch.Tensor) -> FrozenArray:
    """Unchanged values give the same object again, since comparing bytes is quicker than hashing them."""
    values: FrozenArray = frozen(to_host(buffer))
    seen: FrozenArray | None = _seen.get(buffer)  # type: ignore[no-untyped-call]
    if seen == values:
        return seen
    _seen[buffer] = values
    return values


def _key_with_buffers(options: Options) -> tuple[Hashable, ...] | None:
    are_buffers = [isinstance(each, torch.Tensor) and not each.requires_grad for each in options]
    return exact_key(
        tuple(
            [
                _values_of(each) if is_buffer else each
                for each, is_buffer in zip(options, are_buffers, strict=True)
            ]
        )
    )


class _ModuleEntry(Entry):
    key_of = staticmethod(_key_with_buffers)


def _entry(
    *names: str, call_name: str, weights: Callable[[Options], Weights]
) -> Callable[[Callable[..., Request]], Entry]:
    return lambda check: _ModuleEntry(check, names, call_name, weights=weights)


def _window_in(window: torch.Tensor, normalized: bool | str, n_fft: int, *framing: Option) -> torch.Tensor:
    return normalised(window, divisor_name(normalized), n_fft)


def divisor_name(normalized: bool | str) -> str:
    """Return torchaudio's `normalized` as the plain forms take it."""
    return normalized if isinstance(normalized, str) else "window" * normalized


def _forward_weights(options: Options) -> Weights:
    fb, _, _, *framing = options
    return Weights(_window_in(*framing), fb)


def _inverse_weights(options: Options) -> Weights:
    _, _, *framing = options
    return Weights(_window_in(*framing))


def _distance_weights(options: Options) -> Weights:
    fb, _, _, window, *_ = options
    return Weights(window, None if fb is None else fb[0].T)


def check_normalized(normalized: Option) -> Any:
    return arguments.choice("normalized", normalized, (False, True, "window", "frame_length"))


def _settings(
    window: ArrayLike, normalized: Option, n_fft: Option, hop_length: Option, center: Option, pad_mode: Option
) -> StftSettings:
    values = host_numbers(window, "window", real=True)
    if normalized := check_normalized(normalized):
        values /= np.sqrt(n_fft if normalized == "frame_length" else values @ values)
    mode = PAD_MODES[arguments.choice("pad_mode", pad_mode, PAD_MODES)]
    return settings(n_fft, hop_length, len(values), values, center, mode)


def check_bank_shape(shape: Shape, n_fft: int) -> None:
    """Raise unless filters of this shape, (bands, bins), suit `n_fft`."""
    if len(shape) != 2 or shape[1] != n_fft // 2 + 1:
        raise ValueError(
            f"fb must have {n_fft // 2 + 1} bins for n_fft={n_fft}, got filters of shape {shape}"
        )


def _bank(filters: Table, n_fft: int) -> GivenBank:
    check_bank_shape(filters.shape, n_fft)
    return GivenBank(frozen(filters), n_fft)


@_entry("waveform", call_name="nn.Spectrogram", weights=_forward_weights)
def forward(x: Array, fb: ArrayLike, power: Option, db: bool, *framing: Option) -> Request:
    """`fb` is None, or has the shape (bins, bands)."""
    options = _settings(*framing)
    bank = None if fb is None else _bank(host_numbers(fb, "fb", real=True).T, options.framing.width)
    return analyse.check(x, options, SPECTRA if power is None else level(power, db, bank))


@_entry("spectrogram", call_name="nn.InverseSpectrogram", weights=_inverse_weights)
def inverse(spectra: Array, length: Option, pad: int, *framing: Option) -> Request:
    """With a `length`, `pad` samples are left out in front of it."""
    options = _settings(*framing)
    margin = options.framing.pad + (0 if length is None else pad)
    return synthesise.check(spectra, options._replace(framing=options.framing._replace(pad=margin)), length)


@_entry("x", "y", call_name="nn.MultiResolutionSTFTLoss distances", weights=_distance_weights)
def distances(
    x: Array,
    y: Array,
    fb: ArrayLike,
    eps: Option,
    squares_logs: bool,
    window: ArrayLike,
    n_fft: int,
    hop: int,
) -> Request:
    """`fb` is None, or has the shape (1, bands, bins)."""
    options = _settings(window, False, n_fft, hop, True, "reflect")
    bank = None if fb is None else _bank(host_numbers(fb, "fb", real=True)[0], n_fft)
    plan = options.forward_plan(x.dtype, Level(Output.MAGNITUDE, mel=bank))
    # The zeros round a short window only turn the phases, so they need not be loaded.
    margin, is_odd = divmod(n_fft - len(window), 2)
    if margin and not is_odd:
        framing = Framing(n_fft - 2 * margin, hop, n_fft // 2 - margin, "reflect")
        plan = plan._replace(framing=framing, window_bytes=plan.window[margin:-margin].tobytes())
    return Request(Distances(plan, Distance(arguments.not_negative("eps", eps), squares_logs)), any_shape)


@entry("sums", call_name="nn.MultiResolutionSTFTLoss")
def loss(
    sums: Array, convergence: float, log_magnitude: float, magnitude: float, is_squared: bool, *counts: int
) -> Request:
    plan = Loss(convergence, log_magnitude, magnitude, is_squared, counts, precision_of(sums.dtype))
    return Request(LossOfSums(plan), any_shape)


FORWARD, inverse_with_lengths = ShortTimeEntries(forward), ragged_inverse(inverse)
