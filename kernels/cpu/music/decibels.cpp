// Takes the logarithm of each of a contiguous array's powers.
#include "cpu/base/binding.h"
#include "cpu/frames/levels.h"

struct Decibels {
  int64 count;
  Logarithm log;
};

void decibels(const Decibels& job, int workers, const Real* powers, Real* levels) {
  constexpr int64 RUN = 1 << 13;
  for_each_task(ceil_div(job.count, RUN), useful_threads(workers, job.count / 2), 0, [=](int64 task, Real*) {
    const int64 end = std::min(job.count, (task + 1) * RUN);
    int64 i = task * RUN;
    for (const Logarithm log = job.log; i + LANES <= end; i += LANES)
      store_unaligned(levels + i, log.of(load_unaligned<Lanes>(powers + i)));
    for (; i < end; ++i) levels[i] = job.log.of(powers[i] - Lanes{})[0];
  });
}

OFFER(decibels);
