"""The DFT along several axes."""

from collections.abc import Sequence

from .._core.arrays.kinds import ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .._core.maths.twiddles import Table
from .run import FFTN, HFFTN, IFFTN, IHFFTN, IRFFTN, RFFTN, run

Integers = int | Sequence[int] | Table | None


@preparable
def fftn(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(FFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def fft2(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(FFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def ifftn(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def ifft2(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def rfftn(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(RFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def rfft2(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(RFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def irfftn(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IRFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def irfft2(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IRFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def hfftn(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(HFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def hfft2(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(HFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def ihfftn(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IHFFTN, x, (s, axes, norm, plan), workers, out)


@preparable
def ihfft2(
    x: ArrayT | Numbers,
    s: Integers = None,
    axes: Integers = (-2, -1),
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    *,
    plan: None = None,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IHFFTN, x, (s, axes, norm, plan), workers, out)
