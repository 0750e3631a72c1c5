"""Finds the user's call on the stack, for warnings and errors."""

import inspect
import warnings

_PACKAGE = __name__.partition(".")[0]


def _functions_inside() -> list[str]:
    """Return the functions that have led here from the user's line. The last is the public one.

    Only their names are listed, since a list of frames would keep the user's variables alive.
    """
    names, frame = [], inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        names.append(frame.f_code.co_qualname)
        frame = frame.f_back
    return names[1:]


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    warnings.warn(message, category, stacklevel=len(_functions_inside()) + 1)


def public_function() -> str:
    return _functions_inside()[-1].removesuffix(".__init__")
