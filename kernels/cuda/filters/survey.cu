// Looks through whole signals or images for outliers, and for negative samples. Each has `shares` blocks.
#include "cuda/filters/outliers.cuh"

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    survey(const Real* __restrict__ images, Survey* __restrict__ surveys, const Filtering job, int64 shares) {
  __shared__ unsigned classes[BLOCK_THREADS], signs[BLOCK_THREADS];
  const int64 item = blockIdx.x / unsigned(shares), share = blockIdx.x % unsigned(shares);
  const Line &down = job.y.line, &across = job.x.line;
  const Real* const image = images + job.locate(item).source;
  // The blocks share out an image's rows, or the samples of a signal's only one.
  const bool by_rows = down.length > 1;
  const int64 first = 2 * ((by_rows ? 0 : share) * BLOCK_THREADS + threadIdx.x);
  const int64 step = 2 * (by_rows ? 1 : shares) * BLOCK_THREADS;
  Survey found = {};
  for (int64 y = by_rows ? share : 0; y < down.length; y += shares) {
    const Real* const row = image + y * down.stride;
#pragma unroll 4
    for (int64 x = first; x < across.length; x += step) {
      const Real even = row[x * across.stride], odd = row[min(x + 1, across.length - 1) * across.stride];
      found.classes |= class_of_pair(even, odd);
      found.has_negatives |= even < 0 || odd < 0;
    }
  }
  classes[threadIdx.x] = found.classes, signs[threadIdx.x] = found.has_negatives;
  __syncthreads();
  if (threadIdx.x >= 32) return;
  unite_in_a_warp(classes, BLOCK_THREADS);
  unite_in_a_warp(signs, BLOCK_THREADS);
  if (threadIdx.x == 0) surveys[blockIdx.x] = {classes[0], signs[0]};
}
