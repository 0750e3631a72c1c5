"""A plugin for SciPy's own tests, which puts our functions in place of those of `scipy.signal`.

Errors and warnings need only be of the right type.
"""

from unittest import mock

import pytest
import scipy.signal
from scipy._lib import _array_api

import gpudsp
from gpudsp._core.iir import recursion

NAMES = "upfirdn resample_poly decimate lfilter sosfilt filtfilt sosfiltfilt stft istft check_COLA check_NOLA"


class AnyWording:
    def __init__(self, check):
        self.check = check

    def __call__(self, *arguments, match=None, **options):
        return self.check(*arguments, **options)


# The NumPy backend's recursion is SciPy's own, which must not lead back to ours.
recursion._by_scipy = mock.patch("scipy.signal.lfilter", scipy.signal.lfilter)(recursion._by_scipy)
tracing = gpudsp.trace()
record = tracing.__enter__()
pytest.raises, pytest.warns = AnyWording(pytest.raises), AnyWording(pytest.warns)
for name in [*NAMES.split(), "ShortTimeFFT"]:
    ours = getattr(gpudsp.signal, name)
    table = _array_api.xp_capabilities_table
    table[ours] = table.get(getattr(scipy.signal, name))
    setattr(scipy.signal, name, ours)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"calls to gpudsp: {len(record.backends)}")
