// A low quantile of each bin's power. A block takes a warp's width of bins, and its warps share the frames.
#include "common/effects/quiet_level.h"

constexpr int COLUMNS = 32, SHARES = BLOCK_THREADS / COLUMNS;

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    quiet_level(const Word* __restrict__ powers, Word* __restrict__ levels, const QuietLevels job) {
  __shared__ int counts[SHARES][COLUMNS];
  const int lane = threadIdx.x % COLUMNS, share = threadIdx.x / COLUMNS;
  const unsigned strips = (job.bins + COLUMNS - 1) / COLUMNS;
  const int64 signal = blockIdx.x / strips, bin = blockIdx.x % strips * COLUMNS + lane;
  const Word* const column = powers + signal * job.frames * job.bins + bin;
  const auto count_below = [&](Word bound) {
    int count = 0;
#pragma unroll 8
    for (int frame = share; frame < (bin < job.bins ? int(job.frames) : 0); frame += SHARES)
      count += (column[frame * job.bins] & WITHOUT_SIGN) < bound;
    __syncthreads();
    counts[share][lane] = count;
    __syncthreads();
    count = 0;
    for (int other = 0; other < SHARES; ++other) count += counts[other][lane];
    return Word(count);
  };
  const Word level = quiet_level_bits<Word>(job, count_below, [](Word, Word) {});
  if (share == 0 && bin < job.bins) levels[signal * job.bins + bin] = level;
}
