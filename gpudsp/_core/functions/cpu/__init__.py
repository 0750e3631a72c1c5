"""Turns a graph into instructions for kernels/cpu/functions, and launches those."""
