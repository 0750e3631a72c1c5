// Makhoul's steps as passes of their own, around transforms that no kernel fuses with them.
#include "cpu/base/threads.h"
#include "cpu/operations.h"

void makhoul_pass(const MakhoulPass& job, int workers, const Real* source, Real* target) {
  static constexpr decltype(&Makhoul::reorder) STEPS[] = {&Makhoul::reorder, &Makhoul::to_coefficients,
                                                          &Makhoul::to_bins, &Makhoul::restore_order};
  for_each_task(job.rows, useful_threads(workers, job.rows * job.makhoul.n / 4), 0, [&](int64 row, Real*) {
    (job.makhoul.*STEPS[job.step])(source + row * job.source_pitch, target + row * job.target_pitch);
  });
}
