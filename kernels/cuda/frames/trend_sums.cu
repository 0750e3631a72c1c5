// The sums from which cut_frames.cu finds the trend of a frame that is too long for a block's registers.
//
// Each frame has `shares` blocks. The sums are in double, or the rounding of a large mean would show in the
// lowest bins.
#include "common/frames/framing.h"
#include "cuda/axes/padded.cuh"
#include "cuda/base/batches.cuh"

constexpr int PARTS = COMPLEX_SAMPLES ? 2 : 1;

// A share has its part of the frame's mean, and then of its slope.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 2)
    trend_sums(const PART* __restrict__ signals, double* __restrict__ all_sums, const Framing framing,
               int64 width, int64 shares) {
  __shared__ double sums[2][BLOCK_THREADS];
  const int64 index = blockIdx.x / unsigned(shares), share = blockIdx.x % unsigned(shares);
  const int64 signal = index / framing.frames, position = framing.position(index - signal * framing.frames);
  const int part = threadIdx.x % PARTS;
  const PART* const samples = signals + signal * framing.signal_stride * PARTS + part;
  const auto load = [&](int64 i) {
    return load_padded(framing.line, position + i,
                       [&](int64 at) { return Real(samples[at * framing.line.stride * PARTS]); });
  };
  double plain = 0, ramped = 0;
  constexpr int64 STEP = BLOCK_THREADS / PARTS;
  in_batches<8>(share * STEP + threadIdx.x / PARTS, shares * STEP, width, load,
                [&](int64 i, PaddedSample<Real> padded) {
                  const double sample = padded.value();
                  plain += sample;
                  if constexpr (IS_LINEAR) ramped += sample * (i - (width - 1) / 2.0);
                });
  UNROLL
  for (int half = BLOCK_THREADS / 2; half >= PARTS; half /= 2) {
    if (threadIdx.x >= half && threadIdx.x < 2 * half)
      sums[0][threadIdx.x] = plain, sums[1][threadIdx.x] = ramped;
    __syncthreads();
    if (threadIdx.x < half) plain += sums[0][threadIdx.x + half], ramped += sums[1][threadIdx.x + half];
  }
  if (threadIdx.x >= PARTS) return;
  double* const own = all_sums + int64(blockIdx.x) * 2 * PARTS + part;
  own[0] = plain / width;
  own[PARTS] = width > 1 ? ramped / (width * (double(width) * width - 1) / 12) : 0;
}
