"""Discrete cosine and sine transforms."""

from .._core.arrays.kinds import ArrayLike
from .._core.arrays.types import ArrayT, Numbers
from .._core.engine.prepared import preparable
from .many_axes import Integers
from .run import DCT, DCTN, DST, DSTN, IDCT, IDCTN, IDST, IDSTN, run


@preparable
def dct(
    x: ArrayT | Numbers,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(DCT, x, (type, n, axis, norm, orthogonalize), workers, out)


@preparable
def idct(
    x: ArrayT | Numbers,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IDCT, x, (type, n, axis, norm, orthogonalize), workers, out)


@preparable
def dst(
    x: ArrayT | Numbers,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(DST, x, (type, n, axis, norm, orthogonalize), workers, out)


@preparable
def idst(
    x: ArrayT | Numbers,
    type: int = 2,
    n: int | None = None,
    axis: int = -1,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IDST, x, (type, n, axis, norm, orthogonalize), workers, out)


@preparable
def dctn(
    x: ArrayT | Numbers,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(DCTN, x, (type, s, axes, norm, orthogonalize), workers, out)


@preparable
def idctn(
    x: ArrayT | Numbers,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IDCTN, x, (type, s, axes, norm, orthogonalize), workers, out)


@preparable
def dstn(
    x: ArrayT | Numbers,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(DSTN, x, (type, s, axes, norm, orthogonalize), workers, out)


@preparable
def idstn(
    x: ArrayT | Numbers,
    type: int = 2,
    s: Integers = None,
    axes: Integers = None,
    norm: str | None = None,
    overwrite_x: bool = False,
    workers: int | None = None,
    orthogonalize: bool | None = None,
    *,
    out: ArrayLike = None,
) -> ArrayT:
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
    return run(IDSTN, x, (type, s, axes, norm, orthogonalize), workers, out)
