// A low quantile of each bin's power. The lanes hold neighbouring bins.
#include "common/effects/quiet_level.h"

#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/threads.h"

namespace {

using Words = VectorOf<LANES, Word>::type;

// The powers of LANES bins in all the frames, or in those that may still hold a bin's quantile.
class Candidates {
 public:
  static constexpr int CHAINS = 4;

  Candidates(const Real* powers, int64 frames, int64 bins, Real* memory)
      : rows_(reinterpret_cast<Words*>(memory)) {
    for (int64 frame = 0; frame < frames; ++frame) {
      prefetch(powers + (frame + 16) * bins + LANES);
      rows_[frame] = load_unaligned<Words>(powers + frame * bins) & WITHOUT_SIGN;
    }
    end_at(frames);
  }

  Words count_below(Words bound) const {
    Words counts[CHAINS] = {dropped_below_};
    for (int64 row = 0; row < count_; row += CHAINS) {
      UNROLL
      for (int chain = 0; chain < CHAINS; ++chain) counts[chain] -= Words(rows_[row + chain] < bound);
    }
    return counts[0] + counts[1] + counts[2] + counts[3];
  }

  // Keeps the powers from `least` to `most`, and the rows that have any.
  void narrow(Words least, Words most) {
    int64 kept = 0;
    Words below = dropped_below_;
    for (int64 row = 0, count = count_; row < count; ++row) {
      const Words powers = rows_[row], is_kept = Words((powers >= least) & (powers <= most));
      below -= Words(powers < least);
      rows_[kept] = is_kept ? powers : Words{} + WITHOUT_SIGN;
      uint64_t parts[sizeof is_kept / 8], any = 0;
      std::memcpy(parts, &is_kept, sizeof parts);
      for (const uint64_t part : parts) any |= part;
      kept += any != 0;
    }
    dropped_below_ = below;
    end_at(kept);
  }

 private:
  void end_at(int64 count) { std::fill_n(rows_ + (count_ = count), CHAINS, Words{} + WITHOUT_SIGN); }

  Words dropped_below_ = {};
  Words* const rows_;
  int64 count_;
};

}  // namespace

// There must be at least LANES bins. The last lanes overlap those before, whose levels they leave alone.
void quiet_level(const QuietLevels& job, int workers, const Real* powers, Word* levels) {
  // Once the quantile is known within a sixteenth of an octave, most rows have no power so near it.
  constexpr Word NARROW = Word(1) << (std::numeric_limits<Real>::digits - 5);
  const int64 strips = ceil_div(job.bins, LANES), reals = (job.frames + Candidates::CHAINS) * LANES;
  const int threads = useful_threads(workers, job.signals * job.frames * job.bins);
  for_each_task(job.signals * strips, threads, reals, [&](int64 task, Real* workspace) {
    const int64 signal = task / strips, next = task % strips * LANES, bin = std::min(next, job.bins - LANES);
    Candidates candidates(powers + signal * job.frames * job.bins + bin, job.frames, job.bins, workspace);
    const Words found = quiet_level_bits<Words>(
        job, [&](Words bound) { return candidates.count_below(bound); },
        [&](Words least, Word width) {
          if (width == NARROW) candidates.narrow(least, least | (width - 1));
        });
    for (int lane = next - bin; lane < LANES; ++lane) levels[signal * job.bins + bin + lane] = found[lane];
  });
}

OFFER(quiet_level);
