"""The sizes that kernels plan with when they overlap-add by kernels/cuda/frames/overlap_add.cuh."""

SPLIT_PADDING = 32  # for an odd hop, as in kernels/cuda/frames/overlap_add.cuh
HOPS_PER_REPEAT = 8  # a run repeats the frames that reach into it; this keeps their share small
