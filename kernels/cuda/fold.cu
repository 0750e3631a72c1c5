// Adds the margins that backward.cu has left to the samples that the border repeats.
#include "../common/folding.h"

extern "C" __global__ void fold(Real* __restrict__ margins, Real* __restrict__ results, const Framing framing,
                                int64 blocks_each) {
  const PaddedGradient result(framing, results, margins, blockIdx.x / unsigned(blocks_each));
  const int64 nth = int64(blockIdx.x % unsigned(blocks_each)) * blockDim.x + threadIdx.x;
  if (nth < result.reached()) result.fold(framing.line.border, nth);
}
