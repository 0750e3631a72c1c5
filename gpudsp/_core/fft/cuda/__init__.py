"""Launches the CUDA kernels of kernels/cuda/fft."""
