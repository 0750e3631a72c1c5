// Adds up the runs of welch.cu, in double and in a fixed order: accurate, and the same bits every time.
#include "common/maths/complex.h"

constexpr unsigned COLUMNS = 32, SHARES = BLOCK_THREADS / COLUMNS;

extern "C" __global__ void sum_runs(const Real* __restrict__ run_sums, Real* __restrict__ totals, int64 runs,
                                    int64 width) {
  __shared__ double shares[SHARES][COLUMNS];
  const unsigned lane = threadIdx.x % COLUMNS, share = threadIdx.x / COLUMNS,
                 strips = (width + COLUMNS - 1) / COLUMNS;
  const int64 signal = blockIdx.x / strips, column = blockIdx.x % strips * COLUMNS + lane;
  double sum = 0;
  const Real* next = run_sums + (signal * runs + share) * width + column;
#pragma unroll 2
  for (int left = column < width ? int(runs - share) : 0; left > 0; left -= SHARES, next += SHARES * width)
    sum += *next;
  shares[share][lane] = sum;
  __syncthreads();
  if (share > 0 || column >= width) return;
  for (unsigned other = 1; other < SHARES; ++other) sum += shares[other][lane];
  totals[signal * width + column] = Real(sum);
}
