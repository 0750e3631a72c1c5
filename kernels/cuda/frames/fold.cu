// Adds the margins that backward.cu has left to the samples that the border repeats.
#include "common/frames/folding.h"

extern "C" __global__ void fold(const int64* __restrict__ lengths, Real* __restrict__ margins,
                                Real* __restrict__ results, const Framing framing, int64 blocks_each) {
  const int64 signal = blockIdx.x / unsigned(blocks_each);
  const Clip clip(framing, RAGGED ? lengths : nullptr, signal);
  const PaddedGradient result(framing, results, margins, signal, clip.present);
  const int64 nth = int64(blockIdx.x % unsigned(blocks_each)) * blockDim.x + threadIdx.x;
  if (nth < result.reached()) result.fold(clip.border, nth);
}
