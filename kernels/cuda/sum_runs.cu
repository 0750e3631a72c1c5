// Adds up the runs of welch.cu, in double and in a fixed order: accurate, and the same bits every time.
#include "../common/complex.h"

constexpr unsigned COLUMNS = 32, SHARES = BLOCK_THREADS / COLUMNS;

extern "C" __global__ void sum_runs(const Real* __restrict__ run_sums, Real* __restrict__ totals, int64 runs,
                                    int64 width) {
  __shared__ double shares[SHARES][COLUMNS];
  const unsigned lane = threadIdx.x % COLUMNS, share = threadIdx.x / COLUMNS,
                 strips = (width + COLUMNS - 1) / COLUMNS;
  const int64 signal = blockIdx.x / strips, column = blockIdx.x % strips * COLUMNS + lane;
  double sum = 0;
  if (column < width)
    for (int64 run = share; run < runs; run += SHARES)
      sum += run_sums[(signal * runs + run) * width + column];
  shares[share][lane] = sum;
  __syncthreads();
  if (share > 0 || column >= width) return;
  for (unsigned other = 1; other < SHARES; ++other) sum += shares[other][lane];
  totals[signal * width + column] = Real(sum);
}
