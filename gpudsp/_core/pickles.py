"""`STFT` and `FIR` are pickled as their constructors' arguments.

Pickles from release 0.1.0 hold their private state instead, which includes two tuples from the package
``gpudsp.plans``. That package is gone, so its names are registered here.
"""

import sys
from types import ModuleType

from .arrays.frozen import FrozenArray
from .plans.framing import Framing

ARGUMENTS = "constructor arguments"


def state_of(instance: object, arguments: dict[str, object], private: list[str]) -> dict[str, object]:
    """The `arguments`, and any attributes that a user or a subclass has added."""
    return {ARGUMENTS: arguments} | {
        name: value for name, value in vars(instance).items() if name not in private
    }


def _register(name: str, **contents: object) -> None:
    module = ModuleType(name)
    vars(module).update(contents)
    sys.modules[name] = module


# A pickle names its class first, and the class's module imports this one.
_register("gpudsp.plans", __path__=[])
_register("gpudsp.plans.framing", Framing=Framing)
_register("gpudsp.plans.filtering", HostTaps=FrozenArray)
