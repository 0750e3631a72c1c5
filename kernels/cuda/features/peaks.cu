// The loudest of each share of a signal's decibels, for the floors of cepstrum.cu and raise_to_floor.cu.
#include "cuda/base/loudest.cuh"

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    peaks(const Real* __restrict__ decibels, Real* __restrict__ results, int64 size, int64 shares) {
  const int64 signal = blockIdx.x / unsigned(shares), share = blockIdx.x % unsigned(shares);
  const Real peak = loudest_in_block(decibels + signal * size, share * BLOCK_THREADS + threadIdx.x,
                                     shares * BLOCK_THREADS, size);
  if (threadIdx.x == 0) results[blockIdx.x] = peak;
}
