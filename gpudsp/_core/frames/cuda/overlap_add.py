"""The sizes that kernels plan with when they overlap-add by kernels/cuda/frames/overlap_add.cuh."""

SPLIT_PADDING = 32  # An odd hop needs so many more Reals, as in kernels/cuda/frames/overlap_add.cuh.
HOPS_PER_REPEAT = 8  # A run repeats the frames that reach into it. This keeps their share small.
