"""Finds the compiled modules: one for each instruction set and precision."""

import importlib
import importlib.util
import os
from collections.abc import Callable

from ...arrays.kinds import DType
from ...engine.backend import BackendUnavailable
from ...maths.precision import DOUBLE, INTEGER_SAMPLES, SINGLE, Precision


class Extension:
    """The module of one instruction set and precision."""

    def __init__(self, instruction_set: str, precision: Precision) -> None:
        self.module = importlib.import_module(f"_gpudsp_native.{instruction_set}_{precision.c_name}")
        self.precision, self.lanes = precision, int(self.module.LANES)
        # Tables that need a transform or a power are computed there, and rounded once.
        self.in_double: Extension = self if precision == DOUBLE else Extension(instruction_set, DOUBLE)

    def for_frames(self, name: str, is_ragged: bool) -> Callable[..., None]:
        """A ragged one takes the signals' lengths as its first array."""
        function: Callable[..., None] = getattr(self.module, f"ragged_{name}" if is_ragged else name)
        return function

    def sample_type(self, dtype: DType) -> int:
        """Return the SampleType of kernels/cpu/axes/spans.h."""
        return [self.precision.real, self.precision.complex, *INTEGER_SAMPLES].index(dtype)


class Extensions:
    """The modules of one instruction set, and of the narrower ones."""

    def __init__(self, instruction_set: str) -> None:
        names = instruction_sets()
        widest_first = names[names.index(instruction_set) :: -1]
        self._modules = {each: [Extension(name, each) for name in widest_first] for each in (SINGLE, DOUBLE)}

    def widest(self, precision: Precision) -> Extension:
        return self._modules[precision][0]

    def widest_first(self, precision: Precision) -> list[Extension]:
        return self._modules[precision]


def instruction_sets() -> list[str]:
    """Return the instruction sets that this processor runs and that were built, the fastest last."""
    try:
        runnable = Extension("baseline", SINGLE).module.instruction_sets()
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError)
        cause = "the extension was not built" if is_absent else f"the extension does not load ({error})"
        raise BackendUnavailable(
            "native", cause, "install GCC or Clang and reinstall gpudsp", not is_absent
        ) from None
    return [name for name in runnable if importlib.util.find_spec(f"_gpudsp_native.{name}_float")]


def choose_instruction_set() -> str:
    usable = instruction_sets()
    name = os.environ.get("GPUDSP_ISA") or usable[-1]
    if name not in usable:
        cure = f"unset GPUDSP_ISA or set it to one of {', '.join(usable)}"
        raise BackendUnavailable("native", f"this processor has no instruction set {name!r}", cure, True)
    return name
