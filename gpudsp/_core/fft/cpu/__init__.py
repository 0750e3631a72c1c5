"""Launches the CPU's kernels of kernels/cpu/fft.

A complex row of up to 16 points, or of 32, is one butterfly, as is a real one of 8, 16, 32 or 64. On x86, a
result of 8 MB or more from such rows is written straight to memory, past the cache. Longer rows, of up to
64 kB, go that way too on AMD's processors with AVX-512.
"""
