"""Launches the CUDA kernels of kernels/cuda/resample."""
