"""Discrete cosine and sine transforms."""

from typing import Any

from .._core.arrays.kinds import ArrayLike
from .many_axes import Integers
from .run import cosine, cosine_nd


def dct(
    x: ArrayLike,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """The discrete cosine transform. Type 2 is ``2 * sum(x[j] * cos(pi * k * (2 * j + 1) / (2 * n)))``.

    Parameters
    ----------
    x : array_like
        Samples. The two parts of complex ones are transformed separately.
    type : {1, 2, 3, 4}
        As SciPy defines them. Types 2 and 3 are one fused kernel.
    n, axis, norm, overwrite_x, workers
        As for `fft`. `norm` divides by the period of the symmetric extension, ``2 * n`` but for type 1.
    orthogonalize : bool, optional
        Weight the end terms so that the matrix is orthogonal. Default: ``norm == "ortho"``.
    out : array, optional
        Receives the result.

    Returns
    -------
    array
        Real if `x` is, with `n` values along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.dct([1.0, 1.0]).round(6) + 0
    array([4., 0.])
    """
    return cosine(False, False, x, type, n, axis, norm, workers, orthogonalize, out)


def idct(
    x: ArrayLike,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """The inverse of `dct` of the same type.

    Parameters
    ----------
    x : array_like
        Coefficients.
    type, n, axis, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with `n` values along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.idct([4.0, 0.0])
    array([1., 1.])
    """
    return cosine(False, True, x, type, n, axis, norm, workers, orthogonalize, out)


def dst(
    x: ArrayLike,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """The discrete sine transform. Type 2 is ``2 * sum(x[j] * sin(pi * (k + 1) * (2 * j + 1) / (2 * n)))``.

    Parameters
    ----------
    x : array_like
        Samples.
    type, n, axis, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with `n` values along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.dst([1.0, -1.0]).round(6) + 0
    array([0., 4.])
    """
    return cosine(True, False, x, type, n, axis, norm, workers, orthogonalize, out)


def idst(
    x: ArrayLike,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """The inverse of `dst` of the same type.

    Parameters
    ----------
    x : array_like
        Coefficients.
    type, n, axis, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with `n` values along `axis`.

    Examples
    --------
    >>> from gpudsp import fft
    >>> fft.idst([0.0, 4.0])
    array([ 1., -1.])
    """
    return cosine(True, True, x, type, n, axis, norm, workers, orthogonalize, out)


def dctn(
    x: ArrayLike,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """`dct` along several axes.

    Parameters
    ----------
    x : array_like
        Samples.
    s, axes
        As for `fftn`.
    type, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.dctn(np.ones((3, 8, 8)), axes=(1, 2)).shape
    (3, 8, 8)
    """
    return cosine_nd(False, False, x, type, s, axes, norm, workers, orthogonalize, out)


def idctn(
    x: ArrayLike,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """`idct` along several axes.

    Parameters
    ----------
    x : array_like
        Coefficients.
    s, axes
        As for `fftn`.
    type, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.idctn(np.ones((3, 8, 8)), axes=(1, 2)).shape
    (3, 8, 8)
    """
    return cosine_nd(False, True, x, type, s, axes, norm, workers, orthogonalize, out)


def dstn(
    x: ArrayLike,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """`dst` along several axes.

    Parameters
    ----------
    x : array_like
        Samples.
    s, axes
        As for `fftn`.
    type, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.dstn(np.ones((3, 8, 8)), axes=(1, 2)).shape
    (3, 8, 8)
    """
    return cosine_nd(True, False, x, type, s, axes, norm, workers, orthogonalize, out)


def idstn(
    x: ArrayLike,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> Any:
    """`idst` along several axes.

    Parameters
    ----------
    x : array_like
        Coefficients.
    s, axes
        As for `fftn`.
    type, norm, overwrite_x, workers, orthogonalize, out
        As for `dct`.

    Returns
    -------
    array
        Real if `x` is, with the lengths `s` along `axes`.

    Examples
    --------
    >>> import numpy as np
    >>> from gpudsp import fft
    >>> fft.idstn(np.ones((3, 8, 8)), axes=(1, 2)).shape
    (3, 8, 8)
    """
    return cosine_nd(True, True, x, type, s, axes, norm, workers, orthogonalize, out)
