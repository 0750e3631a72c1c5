// The largest finite value among many.
#pragma once

#include "../common/complex.h"

constexpr Real BEYOND_DECIBELS = 1e30;

// Of values[first], values[first + step], ... in each thread. All of the block's threads get it.
INLINE Real loudest_in_block(const Real* values, int64 first, int64 step, int64 count) {
  __shared__ Real shares[BLOCK_THREADS];
  Real loudest = -BEYOND_DECIBELS;
#pragma unroll 4
  for (int64 i = first; i < count; i += step)
    loudest = values[i] < BEYOND_DECIBELS ? max(loudest, values[i]) : loudest;
  shares[threadIdx.x] = loudest;
  UNROLL
  for (int left = BLOCK_THREADS / 2; left > 0; left /= 2) {
    __syncthreads();
    if (threadIdx.x < left) shares[threadIdx.x] = loudest = max(loudest, shares[threadIdx.x + left]);
  }
  __syncthreads();
  return shares[0];
}
