"""scipy.fft's transforms and helpers, with its signatures, on gpudsp's kernels.

The module is also a SciPy backend: ``with scipy.fft.set_backend(gpudsp.fft): ...``.
"""

from typing import Any as _Any

from .._core.arrays.host import is_supported as _is_supported
from .._core.scipy_names import scipys as _scipys
from .cosine import dct, dctn, dst, dstn, idct, idctn, idst, idstn
from .helpers import (
    fftfreq,
    fftshift,
    get_workers,
    ifftshift,
    next_fast_len,
    prev_fast_len,
    rfftfreq,
    set_workers,
)
from .many_axes import fft2, fftn, hfft2, hfftn, ifft2, ifftn, ihfft2, ihfftn, irfft2, irfftn, rfft2, rfftn
from .one_axis import fft, hfft, ifft, ihfft, irfft, rfft

__all__ = [
    "dct",
    "dctn",
    "dst",
    "dstn",
    "fft",
    "fft2",
    "fftfreq",
    "fftn",
    "fftshift",
    "get_workers",
    "hfft",
    "hfft2",
    "hfftn",
    "idct",
    "idctn",
    "idst",
    "idstn",
    "ifft",
    "ifft2",
    "ifftn",
    "ifftshift",
    "ihfft",
    "ihfft2",
    "ihfftn",
    "irfft",
    "irfft2",
    "irfftn",
    "next_fast_len",
    "prev_fast_len",
    "rfft",
    "rfft2",
    "rfftfreq",
    "rfftn",
    "set_workers",
]

__ua_domain__ = "numpy.scipy.fft"


def __ua_function__(method: _Any, args: tuple[_Any, ...], kwargs: dict[str, _Any]) -> _Any:
    """SciPy's backend protocol. What is not ours, such as long double or `fht`, goes back to SciPy."""
    if method.__name__ not in __all__ or not _is_supported(args[0] if args else kwargs.get("x")):
        return NotImplemented
    return globals()[method.__name__](*args, **kwargs)


def __getattr__(name: str) -> object:
    return _scipys(__name__, name)
