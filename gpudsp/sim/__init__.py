"""Runs CUDA kernels on the CPU: NVRTC compiles them, and their PTX is executed with checks and counters.

It knows nothing of FFTs. `gpudsp.sim.cupy` is its face; nothing here is a stable interface.
"""

__all__: list[str] = []
