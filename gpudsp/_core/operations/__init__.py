"""The operations: each one's result, how it can be cut, and its steps on any backend.

A ``bind_*`` function adds a backend's fused kernel to a program if there is one, and otherwise builds the
same result from other kernels and array operations.
"""

__all__: list[str] = []
