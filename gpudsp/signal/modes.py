"""Which part of a full convolution is returned."""

MODES = ("full", "same", "valid")


def kept_part(mode: str, length: int, taps: int) -> tuple[int, int]:
    """The first index of the full convolution that `mode` keeps, as in SciPy, and how many."""
    if mode == "valid":
        return min(length, taps) - 1, abs(length - taps) + 1
    return (0, length + taps - 1) if mode == "full" else ((taps - 1) // 2, length)
