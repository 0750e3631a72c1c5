// Puts the rows of a long DCT in Makhoul's order, or if it RESTORES takes them back. A DST negates the odd
// samples.
#include "common/fft/pass.h"

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    reorder(const Real* __restrict__ source, Real* __restrict__ target, const Pass pass) {
  constexpr int SHARE = BLOCK_THREADS * EACH;
  const int64 n = pass.kept;
  const unsigned shares = (n + SHARE - 1) / SHARE;
  const RowPlace row = locate(pass, blockIdx.x / shares);
  const int64 first = int64(blockIdx.x % shares) * SHARE + threadIdx.x;
  const auto place = [&](int64 sample) { return sample % 2 ? n - 1 - sample / 2 : sample / 2; };
  Real values[EACH] = {};
  UNROLL
  for (int i = 0; i < EACH; ++i) {
    const int64 sample = first + i * BLOCK_THREADS;
    if (sample < pass.present)
      values[i] = source[row.source + (RESTORES ? place(sample) : sample) * pass.source.step];
  }
  UNROLL
  for (int i = 0; i < EACH; ++i) {
    const int64 sample = first + i * BLOCK_THREADS;
    const Real value = pass.sine && sample % 2 ? -values[i] : values[i];
    if (sample < n) target[row.target + (RESTORES ? sample : place(sample)) * pass.target.step] = value;
  }
}
