// A low quantile of each bin's power. The lanes hold neighbouring bins.
#include "common/effects/quiet_level.h"

#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/threads.h"

// There must be at least LANES bins. The last lanes overlap those before, whose levels they leave alone.
void quiet_level(const QuietLevels& job, int workers, const Real* powers, Word* levels) {
  using Words = VectorOf<LANES, Word>::type;
  constexpr int CHAINS = 4;
  const int64 strips = ceil_div(job.bins, LANES), frames = job.frames, padded = ceil_div(frames, CHAINS) * CHAINS;
  const int threads = useful_threads(workers, job.signals * frames * job.bins);
  for_each_task(job.signals * strips, threads, padded * LANES, [&](int64 task, Real* workspace) {
    const int64 signal = task / strips, next = task % strips * LANES, bin = std::min(next, job.bins - LANES);
    Words* const column = reinterpret_cast<Words*>(workspace);
    for (int64 frame = 0; frame < frames; ++frame) {
      const Real* const row = powers + (signal * frames + frame) * job.bins + bin;
      prefetch(row + 16 * job.bins);
      column[frame] = load_unaligned<Words>(row) & WITHOUT_SIGN;
    }
    std::fill(column + frames, column + padded, Words{} + WITHOUT_SIGN);
    const Words found = quiet_level_bits<Words>(job, [&](Words bound) {
      Words counts[CHAINS] = {};
      for (int64 frame = 0; frame < padded; frame += CHAINS) {
        UNROLL
        for (int chain = 0; chain < CHAINS; ++chain) counts[chain] -= Words(column[frame + chain] < bound);
      }
      return counts[0] + counts[1] + counts[2] + counts[3];
    });
    for (int lane = next - bin; lane < LANES; ++lane) levels[signal * job.bins + bin + lane] = found[lane];
  });
}

OFFER(quiet_level);
