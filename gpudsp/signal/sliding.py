"""SciPy's `ShortTimeFFT`, with its transforms on our kernels. It loads on first use, as it imports SciPy."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.signal

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.frozen import FrozenArray, frozen
from .._core.arrays.kinds import Array, ArrayLike, shape_of
from .._core.engine.keys import checked_value
from .._core.engine.route import Request, entry
from .._core.estimates.slices import SliceSum
from .._core.frames.levels import Output
from .._core.frames.plan import Framing, Stft
from .._core.maths.precision import precision_of, sample_dtype
from .._core.maths.twiddles import Table, roots
from .._core.migrations import upgraded_state
from .._core.stored import State, stored_as, stored_state
from .._core.synthesis.istft import Synthesis
from .._core.synthesis.plan import Istft
from .short_time import slice_spectra, spectra_axes

_PADDINGS = {"zeros": "constant", "edge": "edge", "even": "reflect", "odd": "antireflect"}


@stored_as("slices")
@checked_value
class _Slices(NamedTuple):
    """The properties of the object that a transform needs, as they are at the time of a call."""

    window: FrozenArray  # For the way back, it is the dual window.
    hop: int
    n_fft: int
    mode: str
    roll: int  # Each slice is rolled so far towards its start.
    inner_gain: float  # It multiplies the bins that stand for a negative frequency too.

    @property
    def is_one_sided(self) -> bool:
        return self.mode.startswith("onesided")

    @property
    def bins(self) -> int:
        return self.n_fft // 2 + 1 if self.is_one_sided else self.n_fft

    @property
    def shift(self) -> int:
        return self.n_fft // 2 if self.mode == "centered" else 0

    def factors(self, exponent: int) -> FrozenArray | None:
        if self.roll == 0 and self.inner_gain == 1:
            return None
        factors = roots(-self.roll * np.arange(self.bins), self.n_fft)
        factors[1 : (self.n_fft + 1) // 2] *= self.inner_gain
        return frozen(factors**exponent)


@entry("x", call_name="signal.ShortTimeFFT.stft")
def _forward(
    x: Array, slices: _Slices, axis: int, start: int, frames: int, padding: Option, detrend: Option
) -> Request:
    if slices.is_one_sided and x.dtype.kind == "c":
        raise ValueError(f"x must be real for fft_mode={slices.mode!r}; use 'twosided' or 'centered'")
    if not callable(detrend):
        detrend = arguments.choice("detr", detrend, (None, "constant", "linear"))
    window, precision = slices.window.values().conj(), precision_of(x.dtype)
    end = start + (frames - 1) * slices.hop + len(window)
    mode = _PADDINGS[arguments.choice("padding", padding, _PADDINGS)]
    framing = Framing(len(window), slices.hop, -start, mode, after=end - x.shape[axis])

    def with_window(part: Table) -> Stft:
        values = part.astype(precision.real).tobytes()
        return Stft(
            framing,
            slices.n_fft,
            values,
            precision,
            sample_dtype(x.dtype, precision),
            Output.SPECTRUM,
            detrend=detrend,
        )

    real, imaginary = (
        slice_spectra(with_window(part), axis, slices.bins) for part in (window.real, window.imag)
    )
    return Request(
        replace(
            real,
            imaginary=imaginary.plan if window.imag.any() else None,
            factors=slices.factors(1),
            shift=slices.shift,
        )
    )


@entry("S", call_name="signal.ShortTimeFFT.istft")
def _inverse(
    spectra: Array, slices: _Slices, of_bins: int, of_frames: int, start: int, length: int
) -> Request:
    window = np.pad(slices.window.values(), (0, slices.n_fft - slices.window.shape[0]))

    def with_window(part: Table) -> Synthesis:
        # The dual window undoes the overlap itself, so there is no sum to divide by.
        no_sum = np.zeros(slices.n_fft).tobytes()
        plan = Istft(
            slices.n_fft,
            slices.hop,
            part.astype(float).tobytes(),
            no_sum,
            precision_of(spectra.dtype),
            not slices.is_one_sided,
            0.0,
        )
        return Synthesis(plan, start, length)

    axis = of_bins if of_bins < spectra.ndim - 1 else of_frames
    imaginary = with_window(window.imag) if window.imag.any() else None
    return Request(
        SliceSum(
            with_window(window.real), (of_bins, of_frames), axis, imaginary, -slices.shift, slices.factors(-1)
        )
    )


class ShortTimeFFT(scipy.signal.ShortTimeFFT):
    """`scipy.signal.ShortTimeFFT`, whose `stft`, `stft_detrend`, `spectrogram` and `istft` are fused.

    They take any kind of array, and keep single precision. All else is inherited.

    Parameters
    ----------
    win : array, shape (samples,)
    hop : int
        Samples from one slice to the next.
    fs : float
        Samples per second.
    fft_mode, mfft, dual_win, scale_to, phase_shift
        As in SciPy.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import signal
    >>> pair = signal.ShortTimeFFT.from_window("hann", fs=8000, nperseg=64, noverlap=48)
    >>> spectra = pair.stft(np.ones((2, 1000), np.float32))
    >>> spectra.shape, pair.istft(spectra, k1=1000).shape
    ((2, 33, 66), (2, 1000))
    """

    def __getstate__(self) -> State:
        return stored_state(vars(self))

    def __setstate__(self, stored: State) -> None:
        vars(self).update(upgraded_state("signal.ShortTimeFFT", stored))

    def _slices(self, window: Table) -> _Slices:
        roll = 0 if self.phase_shift is None else (self.phase_shift + self.m_num_mid) % self.m_num
        gain = (2**0.5 if self.scaling == "psd" else 2) if self.fft_mode == "onesided2X" else 1
        return _Slices(frozen(window), int(self.hop), int(self.mfft), self.fft_mode, int(roll), gain)

    def stft_detrend(
        self,
        x: ArrayLike,
        detr: Any,
        p0: int | None = None,
        p1: int | None = None,
        *,
        k_offset: int = 0,
        padding: str = "zeros",
        axis: int = -1,
    ) -> Any:
        """Return the slices from `p0` to `p1`, each without its trend. The bins lie along `axis`."""
        shape = shape_of(x)
        axis, shortest = arguments.axis_index(axis, len(shape)), self.m_num - self.m_num_mid
        if shape[axis] < shortest:
            raise ValueError(f"x must have at least half a window's {shortest} samples, got {shape[axis]}")
        first, end = self.p_range(shape[axis], p0, p1)
        start = first * self.hop - self.m_num_mid + arguments.integer("k_offset", k_offset)
        return _forward(x, self._slices(self.win), axis, int(start), int(end - first), padding, detr)

    def istft(
        self, S: ArrayLike, k0: int = 0, k1: int | None = None, *, f_axis: int = -2, t_axis: int = -1
    ) -> Any:
        """Return the samples from `k0` to `k1` of the signal, from its slices from `p_min` on."""
        shape, shortest = shape_of(S), self.m_num - self.m_num_mid
        of_bins, of_frames = spectra_axes(len(shape), f_axis=f_axis, t_axis=t_axis)
        if shape[of_bins] != self.f_pts or shape[of_frames] < self.p_num(shortest):
            raise ValueError(
                f"S must have {self.f_pts} bins and at least {self.p_num(shortest)} slices, got shape {shape}"
            )
        origin = self.p_min * self.hop - self.m_num_mid
        end = origin + (shape[of_frames] - 1) * self.hop + self.m_num
        k0, k1 = arguments.integer("k0", k0), end if k1 is None else arguments.integer("k1", k1)
        if not (self.k_min <= k0 and k0 + shortest <= k1 <= end):
            raise ValueError(
                f"k0 and k1 must lie from {self.k_min} to {end}, at least {shortest} apart, got {k0} and {k1}"
            )
        return _inverse(S, self._slices(self.dual_win), of_bins, of_frames, int(k0 - origin), int(k1 - k0))
