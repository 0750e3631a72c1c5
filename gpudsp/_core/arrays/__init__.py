"""NumPy, CuPy and PyTorch arrays at the boundary."""

__all__: list[str] = []
