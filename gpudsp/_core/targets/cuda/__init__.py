"""Compiles and launches CUDA kernels, and shapes the block FFT that most of them are built on."""
