"""Compiles and launches CUDA kernels, and shapes the block FFT that most of them are built on.

A team of threads holds a row in registers, and trades points through shared memory between the stages of a
Stockham FFT. `block_fft.py` chooses the radices and the threads, and `shared_padding.py` searches for
paddings without bank conflicts. Those become a few constants in front of a kernel's source. Sizes and strides
are run-time arguments, and so is the hop, except where a kernel overlap-adds.

- For a strided axis, neighbouring threads take neighbouring rows, so nothing is transposed.
- If a plan spills registers on this GPU and compiler, a more modest one is compiled.
- If shared memory would limit the warps on an SM, real and imaginary parts take turns in half as much.
- There are no atomics, so the same call gives the same bits. Overlap-add recomputes the few frames that two
  teams share, and partial sums are added in a fixed order.

`RawKernel` checks neither types nor strides, so every launch goes through `runtime.py`. Each number or struct
among a launch's arguments costs the host about 0.15 µs, and an array of CuPy's almost nothing.
"""
