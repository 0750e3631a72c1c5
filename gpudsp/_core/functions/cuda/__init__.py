"""Prints a graph into kernels/cuda/functions/frame_function.cu, and launches that."""
