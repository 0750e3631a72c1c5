"""A call's entry and options as text, which a compiled or exported graph can hold.

Tensors and symbolic sizes among the options stay outside the text, as inputs of the graph.
"""

import base64
import enum
import importlib
import json
import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from ..run.route import ENTRIES, Entry, Options

_PACKAGE = __name__.partition(".")[0]


@dataclass
class Recipe:
    text: str = ""
    tensors: list[Any] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)

    def encoded(self, value: Any) -> Any:
        """In JSON's terms. All but its plain values become a list that begins with their kind."""
        if isinstance(value, torch.Tensor):
            self.tensors.append(value)
            return ["tensor", len(self.tensors) - 1]
        if isinstance(value, torch.SymInt):
            self.sizes.append(value)  # type: ignore[arg-type]
            return ["size", len(self.sizes) - 1]
        if isinstance(value, torch.SymFloat):
            return float(value)
        if isinstance(value, np.ndarray | np.generic):
            return ["array", *map(self.encoded, (value.tobytes(), value.dtype, value.shape))]
        if type(value).__module__.partition(".")[0] == _PACKAGE and isinstance(value, tuple | enum.Enum):
            fields = value if isinstance(value, tuple) else [value.value]
            return ["ours", type(value).__module__, type(value).__name__, *map(self.encoded, fields)]
        if isinstance(value, tuple | list):
            return ["tuple", *map(self.encoded, value)]
        if isinstance(value, bytes):
            return ["bytes", base64.b64encode(value).decode()]
        if isinstance(value, np.dtype):
            return ["dtype", value.str]
        if isinstance(value, complex):
            return ["complex", value.real, value.imag]
        if isinstance(value, str) and value.startswith(ENCODED):
            return json.loads(value.removeprefix(ENCODED))
        if value is None or isinstance(value, int | float | str):
            return value
        raise TypeError(f"a graph cannot hold the option {value!r}; give its values as an array")

    def _decoded(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        kind, *parts = map(self._decoded, value)
        builders: dict[str, Any] = {
            "tensor": lambda index: self.tensors[index],
            "size": lambda index: self.sizes[index],
            "array": lambda raw, dtype, shape: np.frombuffer(raw, dtype).reshape(shape)[()],
            "ours": lambda module, name, *fields: _our_type(module, name)(*fields),
            "tuple": lambda *items: items,
            "bytes": base64.b64decode,
            "dtype": np.dtype,
            "complex": complex,
        }
        return builders[kind](*parts)

    def read(self) -> tuple[Entry, Options]:
        name, options = json.loads(self.text)
        if name not in ENTRIES:
            _our_module(name.partition(":")[0])
        return ENTRIES[name], self._decoded(options)


ENCODED = "\0"  # begins an option that `encoded_ahead` has turned into text


def encoded_ahead(value: object) -> str:
    return ENCODED + json.dumps(Recipe().encoded(value))


def written(name: str, options: Options) -> Recipe:
    recipe = Recipe()
    recipe.text = json.dumps([name, recipe.encoded(options)])
    return recipe


def _our_module(name: str) -> Any:
    """A stored graph may name nothing else."""
    if name.partition(".")[0] != _PACKAGE or name.endswith("__main__"):
        raise ValueError(f"{name!r} is no part of {_PACKAGE}")
    return sys.modules.get(name) or importlib.import_module(name)


def _our_type(module: str, name: str) -> Any:
    kind = getattr(_our_module(module), name)
    if not (isinstance(kind, type) and issubclass(kind, tuple | enum.Enum)):
        raise ValueError(f"{name!r} is no kind of option")
    return kind
