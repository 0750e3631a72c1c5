"""Launches the CPU's kernels of kernels/cpu/resample."""
