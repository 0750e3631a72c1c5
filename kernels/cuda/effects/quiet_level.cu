// A low quantile of each bin's power. A block takes a few bins, so that their frames stay in the first cache
// through all the counts, and so that one signal keeps many SMs busy.
#include "common/effects/quiet_level.h"

constexpr int SHARES = BLOCK_THREADS / COLUMNS, GROUPS = 8;

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    quiet_level(const Word* __restrict__ powers, Word* __restrict__ levels, const QuietLevels job) {
  __shared__ int counts[SHARES][COLUMNS], of_groups[GROUPS][COLUMNS];
  const int lane = threadIdx.x % COLUMNS, share = threadIdx.x / COLUMNS;
  const unsigned strips = (job.bins + COLUMNS - 1) / COLUMNS;
  const int64 signal = blockIdx.x / strips, bin = blockIdx.x % strips * COLUMNS + lane;
  const Word* const column = powers + signal * job.frames * job.bins + bin;
  const auto count_below = [&](Word bound) {
    int count = 0;
#pragma unroll 8
    for (int frame = share; frame < (bin < job.bins ? int(job.frames) : 0); frame += SHARES)
      count += (column[frame * job.bins] & WITHOUT_SIGN) < bound;
    counts[share][lane] = count;
    __syncthreads();
    if (share < GROUPS) {
      for (int other = GROUPS; other < SHARES; other += GROUPS) count += counts[share + other][lane];
      of_groups[share][lane] = count;
    }
    __syncthreads();
    count = 0;
    for (int group = 0; group < GROUPS; ++group) count += of_groups[group][lane];
    return Word(count);
  };
  const Word level = quiet_level_bits<Word>(job, count_below, [](Word, Word) {});
  if (share == 0 && bin < job.bins) levels[signal * job.bins + bin] = level;
}
