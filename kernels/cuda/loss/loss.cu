// Makes a spectral loss from the sums of distances.cu, or with PULLS_BACK the gradient of those sums. They
// are few, so one block does it. gpudsp/_core/loss/total.py has the same for the host.
#include "common/frames/sums.h"
#include "common/maths/complex.h"

// Each resolution has the weight of the spectral convergence, and then that of each sum.
struct Weights {
  double convergence[RESOLUTIONS], sums[RESOLUTIONS][SUMS];
};

constexpr int SHARES = BLOCK_THREADS / SUMS;  // The signals are shared among so many threads.

// Every thread gets the totals over the signals, which are added in a fixed order.
INLINE void add_up(const Real* sums, int64 signals, double (&totals)[SUMS]) {
  __shared__ double shares[SHARES * SUMS];
  double share = 0;
  for (int64 i = threadIdx.x; i < signals * SUMS; i += BLOCK_THREADS) share += sums[i];
  __syncthreads();
  shares[threadIdx.x] = share;
  __syncthreads();
  UNROLL
  for (int sum = 0; sum < SUMS; ++sum) {
    totals[sum] = 0;
    ROLLED
    for (int other = 0; other < SHARES; ++other) totals[sum] += shares[other * SUMS + sum];
  }
}

static_assert(BLOCK_THREADS % SUMS == 0, "so that each thread always meets the same sum");

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    loss(const Real* __restrict__ all_sums, const Real* __restrict__ gradient, Real* __restrict__ results,
         const Weights weights, int64 signals) {
  double total_loss = 0;
  UNROLL
  for (int resolution = 0; resolution < RESOLUTIONS; ++resolution) {
    double totals[SUMS];
    add_up(all_sums + resolution * signals * SUMS, signals, totals);
    const double squared = totals[SQUARED_DIFFERENCE], energy = totals[SECOND_ENERGY];
    const double weight = weights.convergence[resolution];
    const double convergence = weight != 0 ? weight * sqrt(squared / energy) : 0;
    const bool has_grad = weight != 0 && squared != 0;
    total_loss += convergence;
    double own_grad = 0;
    UNROLL
    for (int sum = 0; sum < SUMS; ++sum) {
      double grad = weights.sums[resolution][sum];
      if (grad != 0) total_loss += grad * totals[sum];
      if (has_grad && sum == SQUARED_DIFFERENCE) grad += convergence / (2 * squared);
      if (has_grad && sum == SECOND_ENERGY) grad -= convergence / (2 * energy);
      if (sum == threadIdx.x % SUMS) own_grad = grad;
    }
    if constexpr (PULLS_BACK)
      for (int64 i = threadIdx.x; i < signals * SUMS; i += BLOCK_THREADS)
        results[resolution * signals * SUMS + i] = Real(own_grad) * *gradient;
  }
  if (!PULLS_BACK && threadIdx.x == 0) *results = Real(total_loss);
}
