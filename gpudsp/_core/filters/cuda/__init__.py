"""Launches the CUDA kernels of kernels/cuda/filters.

In the direct filters a thread keeps a run of outputs in registers. A kernel that is a column times a row
takes two passes in one launch, and interleaved colours share a block. Block convolution with fixed taps
unpacks, multiplies and packs by one merged table.
"""
