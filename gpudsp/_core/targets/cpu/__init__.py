"""Loads the CPU's extension, and plans the two FFTs that its kernels are built on."""
