// Adds up each signal's runs or frames, in double and in a fixed order: accurate, and the same bits every
// time.
//
// A block takes COLUMNS values of a signal. Its threads share out the runs, and join their sums in a tree.
#include "common/maths/complex.h"

enum Term { VALUE, POWER, CROSS, LARGEST };

constexpr int SHARES = BLOCK_THREADS / COLUMNS, BATCH = 4;

// A complex result counts as two columns. The cross term is the first's conjugate times the second.
INLINE Real term(const Real* first, const Real* second, int64 column) {
  if constexpr (TERM == VALUE || TERM == LARGEST) return first[column];
  const Factor own = reinterpret_cast<const Factor*>(first)[TERM == CROSS ? column / 2 : column];
  if constexpr (TERM == POWER) return squared_magnitude(own);
  const Factor product = conj(own) * reinterpret_cast<const Factor*>(second)[column / 2];
  return column % 2 ? product.im : product.re;
}

INLINE double joined(double a, double b) { return TERM == LARGEST ? larger(a, b) : a + b; }

// With WEIGHS each bin's sum is multiplied by its weight.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    sum_runs(const Real* __restrict__ first, const Real* __restrict__ second,
             const double* __restrict__ weights, Real* __restrict__ totals, int64 runs, int64 width) {
  __shared__ double shares[SHARES][COLUMNS];
  const int lane = threadIdx.x % COLUMNS, share = threadIdx.x / COLUMNS;
  const unsigned strips = (width + COLUMNS - 1) / COLUMNS;
  const int64 signal = blockIdx.x / strips, column = int64(blockIdx.x % strips) * COLUMNS + lane;
  const int64 pitch = TERM == POWER ? 2 * width : width;
  const Real *next = first + (signal * runs + share) * pitch,
             *other = second + (signal * runs + share) * pitch;
  const int64 step = SHARES * pitch;
  double sum = 0;
  int left = column < width ? (int(runs) - share + SHARES - 1) / SHARES : 0;
  ROLLED
  for (; left >= BATCH; left -= BATCH, next += BATCH * step, other += BATCH * step) {
    Real terms[BATCH];
    UNROLL
    for (int i = 0; i < BATCH; ++i) terms[i] = term(next + i * step, other + i * step, column);
    UNROLL
    for (int i = 0; i < BATCH; ++i) sum = joined(sum, terms[i]);
  }
  Real terms[BATCH] = {};
  UNROLL
  for (int i = 0; i < BATCH - 1; ++i)
    if (i < left) terms[i] = term(next + i * step, other + i * step, column);
  UNROLL
  for (int i = 0; i < BATCH - 1; ++i) sum = joined(sum, terms[i]);

  UNROLL
  for (int half = SHARES / 2; half > 0; half /= 2) {
    if (share >= half && share < 2 * half) shares[share][lane] = sum;
    __syncthreads();
    if (share < half) sum = joined(sum, shares[share + half][lane]);
  }
  if (share > 0 || column >= width) return;
  totals[signal * width + column] = Real(WEIGHS ? sum * weights[TERM == CROSS ? column / 2 : column] : sum);
}
