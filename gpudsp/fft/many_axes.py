"""The DFT along several axes."""

from typing import Any

from .._core.arrays.kinds import ArrayLike
from .run import COMPLEX, HALF_TO_REAL, REAL_TO_HALF, dft_nd

Integers = Any  # an int or a sequence of them


def fftn(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`fft` along several axes.

    Parameters
    ----------
    x : array_like
        Real or complex samples.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: all, or the last ``len(s)``.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.fftn(np.ones((2, 4, 6))).shape
    (2, 4, 6)
    """
    return dft_nd(COMPLEX, False, x, s, axes, norm, workers, plan, out)


def fft2(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`fft` along two axes.

    Parameters
    ----------
    x : array_like
        Real or complex samples.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: the last two.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.fft2(np.ones((2, 4, 6))).shape
    (2, 4, 6)
    """
    return dft_nd(COMPLEX, False, x, s, axes, norm, workers, plan, out)


def ifftn(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`ifft` along several axes.

    Parameters
    ----------
    x : array_like
        Spectra.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: all, or the last ``len(s)``.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.ifftn(np.ones((2, 4, 6))).shape
    (2, 4, 6)
    """
    return dft_nd(COMPLEX, True, x, s, axes, norm, workers, plan, out)


def ifft2(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`ifft` along two axes.

    Parameters
    ----------
    x : array_like
        Spectra.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: the last two.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.ifft2(np.ones((2, 4, 6))).shape
    (2, 4, 6)
    """
    return dft_nd(COMPLEX, True, x, s, axes, norm, workers, plan, out)


def rfftn(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`rfft` along the last of several axes, and `fft` along the rest.

    Parameters
    ----------
    x : array_like
        Real samples.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: all, or the last ``len(s)``.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`, but ``s[-1] // 2 + 1`` along the last.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.rfftn(np.ones((2, 4, 6))).shape
    (2, 4, 4)
    """
    return dft_nd(REAL_TO_HALF, False, x, s, axes, norm, workers, plan, out)


def rfft2(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`rfft` along the last of two axes, and `fft` along the rest.

    Parameters
    ----------
    x : array_like
        Real samples.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: the last two.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`, but ``s[-1] // 2 + 1`` along the last.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.rfft2(np.ones((2, 4, 6))).shape
    (2, 4, 4)
    """
    return dft_nd(REAL_TO_HALF, False, x, s, axes, norm, workers, plan, out)


def irfftn(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`irfft` along the last of several axes, and `ifft` along the rest.

    Parameters
    ----------
    x : array_like
        Half spectra.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`, but ``2 * (length - 1)`` for the last.
    axes : sequence of int, optional
        Default: all, or the last ``len(s)``.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    real array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.irfftn(np.ones((2, 4, 4))).shape
    (2, 4, 6)
    """
    return dft_nd(HALF_TO_REAL, True, x, s, axes, norm, workers, plan, out)


def irfft2(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`irfft` along the last of two axes, and `ifft` along the rest.

    Parameters
    ----------
    x : array_like
        Half spectra.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`, but ``2 * (length - 1)`` for the last.
    axes : sequence of int, optional
        Default: the last two.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    real array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.irfft2(np.ones((2, 4, 4))).shape
    (2, 4, 6)
    """
    return dft_nd(HALF_TO_REAL, True, x, s, axes, norm, workers, plan, out)


def hfftn(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`hfft` along the last of several axes, and `fft` along the rest.

    Parameters
    ----------
    x : array_like
        The first half of Hermitian signals.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`, but ``2 * (length - 1)`` for the last.
    axes : sequence of int, optional
        Default: all, or the last ``len(s)``.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    real array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.hfftn(np.ones((2, 4, 4))).shape
    (2, 4, 6)
    """
    return dft_nd(HALF_TO_REAL, False, x, s, axes, norm, workers, plan, out)


def hfft2(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`hfft` along the last of two axes, and `fft` along the rest.

    Parameters
    ----------
    x : array_like
        The first half of Hermitian signals.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`, but ``2 * (length - 1)`` for the last.
    axes : sequence of int, optional
        Default: the last two.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    real array
        With the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.hfft2(np.ones((2, 4, 4))).shape
    (2, 4, 6)
    """
    return dft_nd(HALF_TO_REAL, False, x, s, axes, norm, workers, plan, out)


def ihfftn(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`ihfft` along the last of several axes, and `ifft` along the rest.

    Parameters
    ----------
    x : array_like
        Real spectra.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: all, or the last ``len(s)``.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`, but ``s[-1] // 2 + 1`` along the last.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.ihfftn(np.ones((2, 4, 6))).shape
    (2, 4, 4)
    """
    return dft_nd(REAL_TO_HALF, True, x, s, axes, norm, workers, plan, out)


def ihfft2(
    x: ArrayLike,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> Any:
    """`ihfft` along the last of two axes, and `ifft` along the rest.

    Parameters
    ----------
    x : array_like
        Real spectra.
    s : sequence of int, optional
        Points along each of `axes`. Default: their lengths in `x`.
    axes : sequence of int, optional
        Default: the last two.
    norm, overwrite_x, workers, plan, out
        As for `fft`.

    Returns
    -------
    complex array
        With the lengths `s` along `axes`, but ``s[-1] // 2 + 1`` along the last.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.ihfft2(np.ones((2, 4, 6))).shape
    (2, 4, 4)
    """
    return dft_nd(REAL_TO_HALF, True, x, s, axes, norm, workers, plan, out)
