"""The format in which objects are pickled and calls are exported. `migrations.py` reads earlier formats.

Whatever users store names only public things, so that the code behind them is free to change.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)
State = dict[str, Any]

FORMAT = 3
FORMAT_KEY, ARGUMENTS_KEY = "gpudsp format", "constructor arguments"

# These are the named tuples that a graph may hold among a call's options, by the names that it gives them.
OPTION_TYPES: dict[str, type] = {}


def stored_as(name: str) -> Callable[[_Class], _Class]:
    """Let a graph hold a named tuple. The `name`, and those of the fields, become part of the format."""

    def register(kind: _Class) -> _Class:
        OPTION_TYPES[name] = kind
        return kind

    return register


def stored_state(attributes: Mapping[str, Any], private: Collection[str] = ()) -> State:
    """Return the attributes that are not `private`, among them any that a user added, and the format."""
    return {FORMAT_KEY: FORMAT} | {name: value for name, value in attributes.items() if name not in private}


def check_format(number: int) -> None:
    if number > FORMAT:
        raise ValueError(
            f"this was stored in format {number}, and this release reads up to {FORMAT}; upgrade gpudsp"
        )
