# Type checkers cannot follow `__getattr__`, so this lists SciPy's names beside ours.
# ruff: noqa: I001
# fmt: off
from scipy.fft import (
    fht as fht, fhtoffset as fhtoffset, ifht as ifht, register_backend as register_backend,
    set_backend as set_backend, set_global_backend as set_global_backend, skip_backend as skip_backend,
)

from .cosine import (
    dct as dct, dctn as dctn, dst as dst, dstn as dstn, idct as idct, idctn as idctn, idst as idst,
    idstn as idstn,
)
from .helpers import (
    fftfreq as fftfreq, fftshift as fftshift, get_workers as get_workers, ifftshift as ifftshift,
    next_fast_len as next_fast_len, prev_fast_len as prev_fast_len, rfftfreq as rfftfreq,
    set_workers as set_workers,
)
from .many_axes import (
    fft2 as fft2, fftn as fftn, hfft2 as hfft2, hfftn as hfftn, ifft2 as ifft2, ifftn as ifftn,
    ihfft2 as ihfft2, ihfftn as ihfftn, irfft2 as irfft2, irfftn as irfftn, rfft2 as rfft2, rfftn as rfftn,
)
from .one_axis import fft as fft, hfft as hfft, ifft as ifft, ihfft as ihfft, irfft as irfft, rfft as rfft

__ua_domain__: str

def __ua_function__(method: object, args: tuple[object, ...], kwargs: dict[str, object]) -> object: ...
