"""Resampling, with torchaudio's arguments and filter."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import torch

from .._core import arguments
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.host import host_numbers
from .._core.arrays.kinds import Array, ArrayLike
from .._core.axes.along import AlongAxis
from .._core.axes.length_requests import check_early, with_lengths
from .._core.engine.keys import checked_value
from .._core.engine.route import Request, any_shape, entry
from .._core.maths.precision import precision_of
from .._core.maths.twiddles import Table
from .._core.resample.ragged import RaggedRate
from .._core.stored import State, stored_as
from ..signal.polyphase import centred_filtering
from .lengths import checked, silenced
from .stored import FusedModule

_METHODS = {
    "sinc_interp_hann": "hann",
    "sinc_interp_kaiser": "kaiser",
    "sinc_interpolation": "hann",
    "kaiser_window": "kaiser",
}
_DEFAULT_BETA = 14.769656459379492
# This counts elements. torchaudio's takes gigabytes for rates such as 44,101 and 16,000.
_LARGEST_KERNEL = 1 << 24


@stored_as("resampling filter")
@checked_value
class _Lowpass(NamedTuple):
    taps: FrozenArray  # They are at `up` times the rate, with their middle at time zero.
    up: int
    down: int


@entry("waveform", call_name="nn.Resample")
def _resample(x: Array, lowpass: _Lowpass) -> Request:
    if x.dtype.kind != "f" or x.ndim == 0:
        raise TypeError(
            f"waveform must be floating and have an axis, got dtype {x.dtype} and shape {x.shape}"
        )
    taps = lowpass.taps.values().astype(precision_of(x.dtype).real)
    return Request(centred_filtering(x.dtype, -1, taps, lowpass.up, lowpass.down), any_shape)


@entry("waveform", "lengths", call_name="nn.Resample with lengths")
def _ragged(x: Array, lengths: Array, lowpass: _Lowpass) -> Request:
    request = _resample.check(x, lowpass)
    assert isinstance(request.operation, AlongAxis)
    return with_lengths(
        request, RaggedRate(request.operation, Fraction(lowpass.up, lowpass.down)), x, lengths
    )


def _whole_rate(name: str, value: float) -> int:
    if arguments.positive(name, value) != int(value):
        raise ValueError(f"{name} must be a whole number, got {value!r}; gpudsp.resample takes any rate")
    return int(value)


class Resample(FusedModule):
    """A change of rate, as `torchaudio.transforms.Resample`. It takes (..., samples), and perhaps `lengths`.

    Its checkpoints have torchaudio's `kernel`, except for rates at which that would pass 64 MB. Only the
    kernel's narrow band of weights is kept and used.

    Parameters
    ----------
    orig_freq, new_freq : int
        In hertz.
    resampling_method : {"sinc_interp_hann", "sinc_interp_kaiser"}
    lowpass_filter_width : int
        The sinc's zeros on each side.
    rolloff : float
        The cutoff, as a share of the lower Nyquist frequency.
    beta : float, optional
        Of the Kaiser window.
    dtype : torch.dtype, optional
        Of the kernel in a checkpoint. Default: float32.

    Examples
    --------
    >>> import torch
    >>> from gpudsp import nn
    >>> nn.Resample(44100, 16000)(torch.zeros(2, 44100)).shape
    torch.Size([2, 16000])
    """

    _public_name = "nn.Resample"

    def __init__(
        self,
        orig_freq: int = 16000,
        new_freq: int = 16000,
        resampling_method: str = "sinc_interp_hann",
        lowpass_filter_width: int = 6,
        rolloff: float = 0.99,
        beta: float | None = None,
        *,
        dtype: torch.dtype | None = None,
    ) -> None:
        super().__init__()
        self.orig_freq, self.new_freq = _whole_rate("orig_freq", orig_freq), _whole_rate("new_freq", new_freq)
        self.resampling_method = arguments.choice("resampling_method", resampling_method, _METHODS)
        self.lowpass_filter_width = arguments.positive("lowpass_filter_width", lowpass_filter_width)
        self.rolloff, self.beta = arguments.positive("rolloff", rolloff), beta
        self.gcd, self._dtype = math.gcd(self.orig_freq, self.new_freq), dtype or torch.float32
        up, down = self.new_freq // self.gcd, self.orig_freq // self.gcd
        self.width = math.ceil(lowpass_filter_width * down / (min(up, down) * rolloff))
        self._filter = _Lowpass(frozen(self._taps(up, down)), up, down)

    def __getstate__(self) -> State:
        """The taps are state, since a checkpoint may have replaced them."""
        state = super().__getstate__()
        state.update(taps=state.pop("_filter").taps.values(), dtype=state.pop("_dtype"))
        return state

    def __setstate__(self, stored: State) -> None:
        super().__setstate__(stored)
        taps, self._dtype = vars(self).pop("taps"), vars(self).pop("dtype")
        self._filter = _Lowpass(frozen(taps), self.new_freq // self.gcd, self.orig_freq // self.gcd)

    def _taps(self, up: int, down: int) -> Table:
        cutoff, zeros = min(up, down) * self.rolloff, self.lowpass_filter_width
        times = (np.arange(-self.width * up, self.width * up + 1) * (cutoff / up / down)).clip(-zeros, zeros)
        if _METHODS[self.resampling_method] == "hann":
            window = np.cos(np.pi / 2 * times / zeros) ** 2
        else:
            beta = _DEFAULT_BETA if self.beta is None else arguments.real("beta", self.beta)
            window = np.i0(beta * np.sqrt(1 - (times / zeros) ** 2)) / np.i0(beta)
        return np.asarray(np.sinc(times) * window * (cutoff / down))

    def forward(self, waveform: torch.Tensor, lengths: ArrayLike = None) -> torch.Tensor:
        if self.orig_freq == self.new_freq:
            return waveform if lengths is None else silenced(waveform, checked(lengths, waveform))
        if lengths is None:
            return _resample(waveform, self._filter)
        check_early(lengths, waveform)
        return _ragged(waveform, lengths, self._filter)

    def extra_repr(self) -> str:
        return f"orig_freq={self.orig_freq}, new_freq={self.new_freq}"

    @property
    def _kernel_shape(self) -> tuple[int, int, int]:
        return self._filter.up, 1, 2 * self.width + self._filter.down

    @property
    def _saves_kernel(self) -> bool:
        return self.orig_freq != self.new_freq and math.prod(self._kernel_shape) <= _LARGEST_KERNEL

    def _places(self) -> tuple[Table, Table]:
        """Return the row and column of each tap in the kernel, whose rows are the outputs of one period."""
        taps, up, down = self._filter
        ticks = np.arange(taps.shape[0]) - self.width * up
        rows = ticks * pow(down, -1, up) % up
        return rows, (rows * down - ticks) // up + self.width

    @property
    def kernel(self) -> torch.Tensor:
        """The buffer that torchaudio has. It is made anew each time."""
        (rows, columns), values = self._places(), np.zeros(self._kernel_shape)
        values[rows, 0, columns] = self._filter.taps.values()
        return torch.from_numpy(values).to(self._dtype)

    def _save_to_state_dict(self, destination: dict[str, Any], prefix: str, keep_vars: bool) -> None:
        if self._saves_kernel:
            destination[prefix + "kernel"] = self.kernel

    def _load_from_state_dict(
        self,
        state: dict[str, Any],
        prefix: str,
        metadata: object,
        strict: bool,
        missing: list[str],
        unexpected: list[str],
        errors: list[str],
    ) -> None:
        name = prefix + "kernel"
        unexpected += [key for key in state if key.startswith(prefix) and key != name]
        if name not in state:
            missing += [name] * self._saves_kernel
        elif tuple(state[name].shape) != self._kernel_shape:
            errors.append(
                f"size mismatch for {name}: expected {self._kernel_shape}, got {tuple(state[name].shape)}"
            )
        else:
            rows, columns = map(torch.from_numpy, self._places())
            taps = host_numbers(state[name].detach()[rows, 0, columns], name, real=True)
            self._filter = self._filter._replace(taps=frozen(taps))
