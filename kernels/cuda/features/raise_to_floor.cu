// Raises each signal's levels to a floor, `depth` under the loudest of those that peaks.cu has found.
#include "common/maths/number.h"
#include "cuda/base/loudest.cuh"

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    raise_to_floor(const Real* __restrict__ peaks, Real* __restrict__ levels, int64 size, int64 shares,
                   const Number depth) {
  const int64 signal = blockIdx.x / unsigned(shares), share = blockIdx.x % unsigned(shares);
  const Real floor =
      loudest_in_block(peaks + signal * shares, threadIdx.x, BLOCK_THREADS, shares) - depth.value();
  Real* const own = levels + signal * size;
  // Several loads are in flight before the first store, which they might otherwise have to follow.
  constexpr int AT_ONCE = 8;
  const int64 step = shares * BLOCK_THREADS;
  for (int64 first = share * BLOCK_THREADS + threadIdx.x; first < size; first += AT_ONCE * step) {
    Real values[AT_ONCE];
    UNROLL
    for (int i = 0; i < AT_ONCE; ++i) values[i] = first + i * step < size ? own[first + i * step] : floor;
    UNROLL
    for (int i = 0; i < AT_ONCE; ++i)
      if (values[i] < floor) own[first + i * step] = floor;  // A NaN stays.
  }
}
