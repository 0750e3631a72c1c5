// A phase vocoder. The lanes take neighbouring bins through all the frames.
#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/shuffles.h"
#include "cpu/base/threads.h"

INLINE Doubles widened(Lanes x) { return __builtin_convertvector(x, Doubles); }

#include "common/effects/vocoder.h"

// There must be at least LANES bins. The last lanes overlap those before, and write the same again.
void vocoder(const Vocoding& packed, int workers, const Real* spectra, const double* phases, double* carried,
             Real* results) {
  constexpr int64 TASK_BINS = 16 * LANES;
  const int64 tasks_each = std::max<int64>(1, packed.bins / TASK_BINS);
  const int64 reals = 2 * packed.groups * packed.channels * packed.outputs * packed.bins;
  for_each_task(packed.groups * tasks_each, useful_threads(workers, reals), 0,
                [&](int64 task, Real*) FLATTEN {
                  const Vocoding job = packed;
                  const int64 group = task / tasks_each, part = task % tasks_each;
                  const int64 end = part + 1 == tasks_each ? job.bins : (part + 1) * TASK_BINS;
                  for (int64 next = part * TASK_BINS; next < end; next += LANES) {
                    const int64 bin = std::min(next, end - LANES), first_row = group * job.channels;
                    // The next lanes' bins lie in the next cache lines, where the processor does not look by
                    // itself.
                    const auto load = [&](int channel, int frame) {
                      const Real* const bins =
                          spectra + 2 * (((first_row + channel) * job.frames + frame) * job.bins + bin);
                      prefetch(bins + 4 * LANES);
                      return load_swapped(bins);
                    };
                    const auto store = [&](int channel, int64 result, Point value) {
                      Real* const bins =
                          results + 2 * (((first_row + channel) * job.outputs + result) * job.bins + bin);
                      prefetch(bins + 4 * LANES);
                      store_swapped(bins, value);
                    };
                    const auto place = [&](int lane) { return 2 * (group * job.bins + bin + swapped(lane)); };
                    Complex<Doubles> phase = {};
                    for (int lane = 0; job.first && lane < LANES; ++lane)
                      phase.re[lane] = phases[place(lane)], phase.im[lane] = phases[place(lane) + 1];
                    phase = vocode(job, phase, load, store);
                    for (int lane = 0; lane < LANES; ++lane)
                      carried[place(lane)] = phase.re[lane], carried[place(lane) + 1] = phase.im[lane];
                  }
                });
}

OFFER(vocoder);
