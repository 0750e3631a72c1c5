"""The continuous wavelet transform, and its inverse."""

from typing import Any

import numpy as np

from .._core import arguments
from .._core.arguments import Option
from .._core.arrays.host import host_numbers, to_host
from .._core.arrays.kinds import Array, ArrayLike, Shape, is_labelled
from .._core.arrays.shapes import axis_length
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.engine.route import Request, entry
from .._core.engine.time_axis import LAST, along, is_time_first
from .._core.filters.bank import FilterBank
from .._core.filters.bank_plan import Filter, Store
from .._core.maths.precision import SINGLE, precision_of, sample_dtype
from .._core.maths.twiddles import Table
from .._core.wavelets.inverse import wavelet_synthesis
from .._core.wavelets.morlet import Morlet


def _numbers(name: str, values: Option) -> Table:
    """PyTorch's compiler may have made symbols of plain numbers, which NumPy cannot read."""
    if isinstance(values, list | tuple):
        return np.array([arguments.real(name, each) for each in values])
    return np.asarray(
        host_numbers(values, name, real=True) if hasattr(values, "__len__") else arguments.real(name, values)
    )


def _wavelets(shape: Shape, sr: Option, frequencies: Option, n_cycles: Option) -> tuple[Filter, ...]:
    sr = arguments.positive("sr", sr)
    hertz, cycles = _numbers("frequencies", frequencies), _numbers("n_cycles", n_cycles)
    if hertz.ndim != 1 or not len(hertz):
        raise ValueError(f"frequencies must be a sequence of one or more numbers, got shape {hertz.shape}")
    if not 0 < hertz.min() <= hertz.max() <= sr / 2:
        raise ValueError(
            f"frequencies must be above 0 and at most half the rate, {sr / 2} Hz, "
            f"got {hertz.min()} to {hertz.max()}"
        )
    if cycles.shape not in ((), (1,), hertz.shape):
        raise ValueError(
            f"n_cycles must be a number, or one for each of the {len(hertz)} frequencies, "
            f"got shape {cycles.shape}"
        )
    if cycles.min() <= 0:
        raise ValueError(f"n_cycles must be greater than 0, got {cycles.min()}")
    wavelets = [Morlet(float(f), float(count), sr) for f, count in np.broadcast(hertz, cycles)]
    longest = max(wavelets, key=lambda each: each.deviation)
    if (samples := 2 * longest.half + 1) > axis_length(shape):
        cure = (
            "say which axis is time"
            if is_time_first(shape, samples)
            else "raise that frequency, or lower n_cycles"
        )
        raise ValueError(
            f"the wavelet of {longest.cycles:g} cycles at {longest.frequency:g} Hz has {samples} samples, "
            f"and the signal only {shape[-1]}; {cure}"
        )
    return tuple(each.filter() for each in wavelets)


def _longest(wavelets: tuple[Filter, ...]) -> int:
    return max(each.taps.shape[0] for each in wavelets)


@entry("x", call_name="cwt")
def _cwt(x: Array, power: Option, step: Option, *design: Option) -> Request:
    store = Store(
        None if power is None else arguments.positive("power", power), arguments.count("step", step, 1)
    )
    wavelets, precision = _wavelets(x.shape, *design), precision_of(x.dtype, SINGLE)
    operation, longest = (
        FilterBank(wavelets, store, precision, sample_dtype(x.dtype, precision)),
        _longest(wavelets),
    )
    return Request(operation, lambda shape: shape[-1] >= longest)


@entry("coefficients", call_name="icwt")
def _icwt(coefficients: Array, *design: Option) -> Request:
    if coefficients.dtype.kind != "c":
        raise TypeError(
            f"coefficients must be complex, as cwt gives them without power, got dtype {coefficients.dtype}"
        )
    wavelets = _wavelets(coefficients.shape, *design)
    rows, longest = len(wavelets), _longest(wavelets)
    if coefficients.shape[-2:-1] != (rows,):
        raise ValueError(
            f"coefficients must have the shape (..., {rows}, samples), with a row for each frequency, "
            f"got {coefficients.shape}"
        )
    operation = wavelet_synthesis(wavelets, precision_of(coefficients.dtype))
    return Request(operation, lambda shape: shape[-2] == rows and shape[-1] >= longest)


@preparable
def cwt(
    x: ArrayT | Numbers,
    *,
    sr: float,
    frequencies: ArrayLike,
    n_cycles: ArrayLike = 7.0,
    power: float | None = None,
    step: int = 1,
    axis: int = LAST,
    out: ArrayLike = None,
) -> ArrayT:
    """The continuous wavelet transform with Morlet's wavelets, as MNE's `tfr_array_morlet`.

    Each wavelet has a mean of zero, and its real part has an energy of one. The signal is taken as zero
    beyond its ends.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        Real or complex signals. They must be as long as the longest wavelet, which has about
        ``1.6 * n_cycles * sr / frequency`` samples.
    sr : float
        Samples per second.
    frequencies : array_like, shape (frequencies,)
        In hertz, up to half the rate. They are quickest in rising or falling order.
    n_cycles : float or array_like, shape (frequencies,)
        More cycles tell frequencies apart better, and times worse. The envelope's standard deviation is
        ``n_cycles / (2 * pi * frequency)`` seconds.
    power : float, optional
        Return the magnitudes raised to this, and never store the complex coefficients. 2 is MNE's power.
    step : int
        Keep one sample in so many, as MNE's `decim` does. The others are never stored.
    axis : int
        The time axis. The result has the other axes first.
    out : array, optional
        It receives the result.

    Returns
    -------
    array, shape (..., frequencies, ceil(samples / step))
        Complex, or real with a `power`.

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> alpha = np.sin(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> powers = gpudsp.cwt(alpha, sr=250, frequencies=[5, 10, 20], power=2, step=10)
    >>> powers.shape, int(powers[:, 50].argmax())
    ((3, 100), 1)
    """
    result: ArrayT = along(
        axis, False, lambda rows, out: _cwt(rows, power, step, sr, frequencies, n_cycles, out=out), x, out
    )
    return result if type(result) is np.ndarray or out is not None else _with_frequencies(result, frequencies)


def _with_frequencies(result: Any, frequencies: ArrayLike) -> Any:
    """The operation knows only the wavelets' taps, so a DataArray gets their frequencies here."""
    if not is_labelled(result):
        return result
    return result.rename({result.dims[-2]: "frequency"}).assign_coords(
        frequency=np.atleast_1d(to_host(frequencies))
    )


@preparable
def icwt(
    coefficients: ArrayT | Numbers,
    *,
    sr: float,
    frequencies: ArrayLike,
    n_cycles: ArrayLike = 7.0,
    out: ArrayLike = None,
) -> ArrayT:
    """The real signals whose wavelet transform is nearest to the coefficients.

    It restores the band that the wavelets cover, and leaves out the rest. They cover it without gaps if
    neighbouring frequencies differ by less than ``3 / n_cycles`` of themselves. Within about a wavelet's
    length of each end the result is less exact, since `cwt` keeps no coefficients beyond the ends.

    Parameters
    ----------
    coefficients : array_like, shape (..., frequencies, samples)
        Complex, with no `step`. They may have been masked or edited.
    sr, frequencies, n_cycles, out
        As for `cwt`.

    Returns
    -------
    real array, shape (..., samples)

    Examples
    --------
    >>> import numpy as np, gpudsp
    >>> alpha = np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    >>> wavelets = {"sr": 250, "frequencies": np.geomspace(5, 40, 20)}
    >>> restored = gpudsp.icwt(gpudsp.cwt(alpha, **wavelets), **wavelets)
    >>> bool(abs(restored - alpha)[500:-500].max() < 1e-3)
    True
    """
    return _icwt(coefficients, sr, frequencies, n_cycles, out=out)
