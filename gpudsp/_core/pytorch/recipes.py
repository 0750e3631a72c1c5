"""A call's entry and options as text, which a compiled or exported graph can hold.

Tensors and symbolic sizes among the options stay outside the text, as inputs of the graph.
"""

import base64
import contextlib
import importlib
import json
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import torch

from ..engine.route import ENTRIES, Entry, Options
from ..migrations import upgraded_call
from ..stored import FORMAT, OPTION_TYPES


class RecipeCall(NamedTuple):
    entry: Entry
    options: Options
    is_frame_major: bool  # An old graph may expect the result's last two axes to be swapped in memory.


@dataclass
class Recipe:
    text: str = ""
    tensors: list[Any] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)

    def encoded(self, value: Any) -> Any:
        """Return `value` in JSON's terms. All but plain values become a list that begins with their kind."""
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
        for name, kind in OPTION_TYPES.items():
            if type(value) is kind:
                return ["record", name, self._encoded_fields(value)]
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

    def _encoded_fields(self, record: Any) -> dict[str, Any]:
        """Fields with their default values are left out, so that only those in use join the format."""
        fields, defaults = record._asdict(), record._field_defaults
        return {
            name: self.encoded(value)
            for name, value in fields.items()
            if name not in defaults or value != defaults[name]
        }

    def decoded(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: self.decoded(each) for name, each in value.items()}
        if not isinstance(value, list):
            return value
        kind, *parts = map(self.decoded, value)
        builders: dict[str, Any] = {
            "tensor": lambda index: self.tensors[index],
            "size": lambda index: self.sizes[index],
            "array": lambda raw, dtype, shape: np.frombuffer(raw, dtype).reshape(shape)[()],
            "record": lambda name, fields: OPTION_TYPES[name](**fields),
            "tuple": lambda *items: items,
            "bytes": base64.b64decode,
            "dtype": np.dtype,
            "complex": complex,
        }
        return builders[kind](*parts)

    def read(self) -> RecipeCall:
        name, options, is_frame_major = upgraded_call(json.loads(self.text))
        return RecipeCall(_entry_named(name), tuple(map(self.decoded, options)), is_frame_major)


def _entry_named(name: str) -> Entry:
    """A call's name begins with that of a public function, whose module makes the entry when it loads."""
    if name not in ENTRIES:
        with contextlib.suppress(AttributeError):
            attrgetter(name.partition(" ")[0])(importlib.import_module("gpudsp"))
    if name not in ENTRIES:
        raise ValueError(f"the graph calls {name!r}, which this release of gpudsp does not have")
    return ENTRIES[name]


ENCODED = "\0"  # This begins an option that `encoded_ahead` has turned into text.


def encoded_ahead(value: object) -> str:
    return ENCODED + json.dumps(Recipe().encoded(value))


def written(name: str, options: Options) -> Recipe:
    recipe = Recipe()
    recipe.text = json.dumps({"format": FORMAT, "call": name, "options": list(map(recipe.encoded, options))})
    return recipe


def decoded(options: Options) -> Options:
    """Undo `encoded_ahead` for any options that have been through it."""
    return tuple(
        Recipe().decoded(json.loads(each.removeprefix(ENCODED)))
        if isinstance(each, str) and each.startswith(ENCODED)
        else each
        for each in options
    )
