// The gains of istft.cu for a window that lies on the device, as `Istft.gains` makes them on the host.
//
// The host cannot be told of samples that no window reaches, so their gains are NaN.
#include "common/maths/number.h"
#include "cuda/base/loudest.cuh"

constexpr int OVERLAP = (N + HOP - 1) / HOP;

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    window_gains(const Real* __restrict__ window, Real* __restrict__ gains, int64 frames, const Number scale,
                 const Number least_sum, const Number negligible) {
  const auto squared = [&](int i) {
    const bool is_within = i >= WINDOW_START && i < WINDOW_START + WINDOW_LENGTH;
    return is_within ? window[i - WINDOW_START] * window[i - WINDOW_START] : Real(0);
  };
  const Real peak = loudest_in_block(squared, threadIdx.x, BLOCK_THREADS, N);
  const int index = blockIdx.x * BLOCK_THREADS + threadIdx.x, row = index / HOP;
  if (row >= frames + OVERLAP) return;
  Real sum = 0, steady_sum = 0;
  for (int back = 0; back < OVERLAP; ++back) {
    const Real term = squared(back * HOP + index % HOP);
    steady_sum += term;
    if (back <= row && row - back < frames) sum += term;
  }
  const Real gain = sum > least_sum.value() * peak ? scale.value() / sum : 0;
  gains[index] = steady_sum > negligible.value() * peak ? gain : Real(__int_as_float(0x7fffffff));
}
