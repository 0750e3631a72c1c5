"""Finds the user's call on the stack, for warnings and errors."""

import inspect
import warnings
from types import FrameType

_PACKAGE = __name__.partition(".")[0]


def _frames_inside() -> list[FrameType]:
    """Up to the first line outside the package. The last is that of the public function."""
    frames, frame = [], inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frames.append(frame)
        frame = frame.f_back
    return frames[1:]


def warn_user(message: str) -> None:
    warnings.warn(message, stacklevel=len(_frames_inside()) + 1)


def public_function() -> str:
    return _frames_inside()[-1].f_code.co_qualname.removesuffix(".__init__")
