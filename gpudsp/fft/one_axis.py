"""The DFT along one axis."""

from .._core.arrays.kinds import ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .run import FFT, HFFT, IFFT, IHFFT, IRFFT, RFFT, run


@preparable
def fft(
    x: ArrayT | Numbers,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """The discrete Fourier transform, ``X[k] = sum(x[j] * exp(-2j * pi * j * k / n))``.

    Parameters
    ----------
    x : array_like
        Real or complex, with any other axes as a batch. float16 gives single precision, integers double.
    n : int, optional
        Points to transform: `x` is cut or zero-padded to this length. Default: the length of `axis`.
    axis : int
        The axis to transform.
    norm : {"backward", "ortho", "forward"}, optional
        Which direction is divided by `n`. The default divides the inverse; "ortho" divides both by its root.
    overwrite_x : bool
        Permission to destroy `x`. gpudsp never needs it, and always leaves `x` as it is.
    workers : int, optional
        CPU threads for this call; -1 is all of them. Default: see `gpudsp.set_workers`.
    plan : None
        Reserved by SciPy.
    out : array, optional
        Receives the result, whose shape and dtype it must have. It may be `x`.

    Returns
    -------
    complex array
        Of the kind of `x`, with `n` bins along `axis`, in the order of `fftfreq`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.fft([1, 3, 5, 7])
    array([16.+0.j, -4.+4.j, -4.+0.j, -4.-4.j])
    """
    return run(FFT, x, (n, axis, norm, plan), workers, out)


@preparable
def ifft(
    x: ArrayT | Numbers,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """The inverse of `fft`.

    Parameters
    ----------
    x : array_like
        Spectra, in the order of `fftfreq`.
    n, axis, norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With `n` samples along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.ifft([16, -4 + 4j, -4, -4 - 4j]).real
    array([1., 3., 5., 7.])
    """
    return run(IFFT, x, (n, axis, norm, plan), workers, out)


@preparable
def rfft(
    x: ArrayT | Numbers,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """The DFT of real samples, without the redundant negative frequencies.

    Parameters
    ----------
    x : array_like
        Real samples.
    n, axis, norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With ``n // 2 + 1`` bins along `axis`, at the frequencies of `rfftfreq`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.rfft(np.ones((8, 1000), np.float32)).shape
    (8, 501)
    """
    return run(RFFT, x, (n, axis, norm, plan), workers, out)


@preparable
def irfft(
    x: ArrayT | Numbers,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """The inverse of `rfft`.

    Parameters
    ----------
    x : array_like
        Bins. The imaginary part of the first is ignored, and for even `n` that of number ``n // 2``.
    n : int, optional
        Length of the result. Default: ``2 * (x.shape[axis] - 1)``, so an odd length must be given.
    axis, norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    real array
        With `n` samples along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.irfft([16, -4 + 4j, -4])
    array([1., 3., 5., 7.])
    """
    return run(IRFFT, x, (n, axis, norm, plan), workers, out)


@preparable
def hfft(
    x: ArrayT | Numbers,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """The DFT, which is real, of a Hermitian signal given by its first half.

    Parameters
    ----------
    x : array_like
        Samples. The imaginary part of the first is ignored, and for even `n` that of number ``n // 2``.
    n : int, optional
        Length of the result. Default: ``2 * (x.shape[axis] - 1)``, so an odd length must be given.
    axis, norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    real array
        With `n` bins along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.hfft([1, 2j, 3])
    array([ 4.,  2.,  4., -6.])
    """
    return run(HFFT, x, (n, axis, norm, plan), workers, out)


@preparable
def ihfft(
    x: ArrayT | Numbers,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
    """The inverse of `hfft`.

    Parameters
    ----------
    x : array_like
        Real spectra.
    n, axis, norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With ``n // 2 + 1`` samples along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> abs(fft.ihfft([4, 2, 4, -6]))
    array([1., 2., 3.])
    """
    return run(IHFFT, x, (n, axis, norm, plan), workers, out)
