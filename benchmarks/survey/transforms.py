"""The survey's calls of `gpudsp.fft`, `gpudsp.sequences` and `gpudsp.windows`."""

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.signal

import gpudsp

from .draw import COMPLEX, MOSTLY_REAL, REAL, Call, Draw, beside, like

_DTYPES = {
    "fft": (*MOSTLY_REAL, *COMPLEX, *COMPLEX),
    "ifft": COMPLEX,
    "rfft": (*REAL, *REAL, np.int16),
    "irfft": COMPLEX,
    "hfft": COMPLEX,
    "ihfft": REAL,
}
_COSINES = ("dct", "idct", "dst", "idst")
_NORMS = ("ortho", "forward")


def _dft(draw: Draw) -> Call:
    name = draw.of(*_DTYPES)
    x, axis = draw.array(draw.size(4, 1 << 17), dtypes=_DTYPES[name]), draw.of(-1, -1, 0)
    lengths = (draw.size(x.shape[axis] // 2 + 1, 2 * x.shape[axis]),)
    return like(scipy.fft, name, x, axis=axis, **draw.options(n=lengths, norm=_NORMS))


def _cosines(draw: Draw) -> Call:
    name, x = draw.of(*_COSINES), draw.array(draw.size(4, 1 << 17))
    options = {"axis": draw.of(-1, -1, 0), "type": draw.of(1, 2, 2, 3, 4), **draw.options(norm=_NORMS)}
    return like(scipy.fft, name, x, **options)


def _many_axes(draw: Draw) -> Call:
    name = draw.of(*_DTYPES, *_COSINES)
    x = draw.array(draw.size(4, 1024), draw.size(4, 1024), dtypes=_DTYPES.get(name, REAL))
    if name in _COSINES:
        return like(scipy.fft, f"{name}n", x, **draw.options(axes=((-2, -1),), type=(1, 3, 4), norm=_NORMS))
    return like(scipy.fft, name + draw.of("2", "n"), x, **draw.options(norm=_NORMS))


def _helper(draw: Draw) -> Call:
    n, width = draw.size(4, 1 << 17), draw.size(16, 4096)
    window = draw.of("hann", "hamming", ("kaiser", 8.0))
    return draw.of(
        lambda: like(scipy.fft, draw.of("fftfreq", "rfftfreq"), n, 1 / 16000),
        lambda: like(scipy.fft, draw.of("fftshift", "ifftshift"), draw.array(n, dtypes=MOSTLY_REAL)),
        lambda: like(scipy.fft, draw.of("next_fast_len", "prev_fast_len"), n, **draw.options(real=(True,))),
        lambda: like(scipy.signal, draw.of("check_COLA", "check_NOLA"), window, width, width // 2),
        lambda: beside(gpudsp.windows.get, scipy.signal.get_window, window, width),
    )()


def _by_freqz(x: np.ndarray, omega: np.ndarray) -> np.ndarray:
    return scipy.signal.freqz(x, worN=omega)[1]


def _sequence(draw: Draw) -> Call:
    """Those that NumPy or SciPy has too."""
    x, short = draw.array(draw.size(4, 1 << 17)), draw.item(draw.size(4, 512))
    sequences = gpudsp.sequences
    return draw.of(
        lambda: beside(draw.of(sequences.dfs, sequences.dft), scipy.fft.fft, x),
        lambda: beside(sequences.idfs, scipy.fft.ifft, x),
        lambda: beside(sequences.circular_shift, lambda x, by: np.roll(x, by, -1), x, draw.size(1, 99)),
        lambda: beside(sequences.circulant, scipy.linalg.circulant, short),
        lambda: beside(sequences.dft_matrix, scipy.linalg.dft, len(short)),
        lambda: beside(sequences.dtft, _by_freqz, short, np.linspace(0, 3, draw.size(4, 4096))),
    )()


FAMILIES = (_dft, _dft, _dft, _cosines, _cosines, _many_axes, _many_axes, _helper, _sequence)
