// The largest finite value among many.
#pragma once

#include "common/maths/complex.h"

constexpr Real BEYOND_DECIBELS = 1e30;

// Returns the loudest of every thread's value(first), value(first + step), ... to all of the block's threads.
template <typename Value>
INLINE Real loudest_in_block(Value value, int64 first, int64 step, int64 count) {
  __shared__ Real shares[BLOCK_THREADS];
  Real loudest = -BEYOND_DECIBELS;
#pragma unroll 4
  for (int64 i = first; i < count; i += step)
    loudest = value(i) < BEYOND_DECIBELS ? max(loudest, value(i)) : loudest;
  shares[threadIdx.x] = loudest;
  UNROLL
  for (int left = BLOCK_THREADS / 2; left > 0; left /= 2) {
    __syncthreads();
    if (threadIdx.x < left) shares[threadIdx.x] = loudest = max(loudest, shares[threadIdx.x + left]);
  }
  __syncthreads();
  return shares[0];
}

INLINE Real loudest_in_block(const Real* values, int64 first, int64 step, int64 count) {
  return loudest_in_block([&](int64 i) { return values[i]; }, first, step, count);
}
