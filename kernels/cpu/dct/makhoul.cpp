// Makhoul's steps as passes of their own, around transforms that no kernel fuses with them.
#include "cpu/dct/makhoul.h"

#include "cpu/base/binding.h"
#include "cpu/base/threads.h"

// Contiguous rows, whose pitches are in Reals.
struct MakhoulPass {
  Makhoul makhoul;
  int64 step;  // It is numbered as in gpudsp/_core/dct/makhoul.py.
  int64 rows, source_pitch, target_pitch;
};

void makhoul_pass(const MakhoulPass& job, int workers, const Real* source, Real* target) {
  static constexpr decltype(&Makhoul::reorder) STEPS[] = {&Makhoul::reorder, &Makhoul::to_coefficients,
                                                          &Makhoul::to_bins, &Makhoul::restore_order};
  for_each_task(job.rows, useful_threads(workers, job.rows * job.makhoul.n / 4), 0, [&](int64 row, Real*) {
    (job.makhoul.*STEPS[job.step])(source + row * job.source_pitch, target + row * job.target_pitch);
  });
}

OFFER(makhoul_pass);
