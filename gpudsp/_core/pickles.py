"""Keeps the names that pickles of `STFT` and `FIR` from release 0.1.0 look for.

Those pickles hold the objects' private state, which includes two tuples from the package ``gpudsp.plans``.
"""

import sys
from types import ModuleType

from .plans.filtering import HostTaps
from .plans.framing import Framing


def _register(name: str, **contents: object) -> None:
    module = ModuleType(name)
    vars(module).update(contents)
    sys.modules[name] = module


def register_old_modules() -> None:
    _register("gpudsp.plans", __path__=[])
    _register("gpudsp.plans.framing", Framing=Framing)
    _register("gpudsp.plans.filtering", HostTaps=HostTaps)
