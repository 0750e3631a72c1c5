// Smooths and compresses LANES rows at a time.
#include "cpu/base/binding.h"
#include "cpu/functions/primitives.h"
#include "cpu/music/rows_in_lanes.h"
// This comes after the elementwise functions, which it uses.
#include "common/music/pcen.h"

// Replaces the smoothed values by the results.
static FLATTEN void compress_all(const EnergyNormalization job, const Lanes* values, int64 count,
                                 Lanes* __restrict smoothed) {
  for (int64 i = 0; i < count; ++i) smoothed[i] = job.log_gain(smoothed[i]);
  for (int64 i = 0; i < count; ++i) smoothed[i] = job.divide(values[i], smoothed[i]);
  for (int64 i = 0; i < count; ++i) smoothed[i] = job.compress(smoothed[i]);
}

void pcen(const EnergyNormalization& given, int workers, const Real* values, const Real* reference,
          const Real* states, Real* results) {
  const auto normalize_rows = [=, job = given](int64 group, Real* workspace) {
    Lanes *const own = &lanes_at(workspace, 0), *const smoothed = own + IN_ORDER, state;
    for (int lane = 0; lane < LANES; ++lane)
      state[lane] = states[std::min(group * LANES + lane, job.items() - 1) * job.state_stride];
    const Real share = job.share.value();
    for (int64 first = 0; first < job.frames; first += IN_ORDER) {
      const int64 count = std::min<int64>(IN_ORDER, job.frames - first);
      const Rows of_values = rows_of(job, group, &ItemPlace::source, values, first, job.source_step);
      const Rows of_reference = rows_of(job, group, &ItemPlace::filter, reference, first, job.reference_step);
      const bool are_same = job.source_step == job.reference_step &&
                            std::equal(of_values.start, of_values.start + LANES, of_reference.start);
      load_in_order(of_values, count, own);
      if (!are_same) load_in_order(of_reference, count, smoothed);
      for (int64 i = 0; i < count; ++i) {
        smoothed[i] = state + share * (are_same ? own : smoothed)[i];
        state = smoothed[i] - share * smoothed[i];
      }
      if (job.compresses) compress_all(job, own, count, smoothed);
      store_in_order(rows_of(job, group, &ItemPlace::target, results, first, job.target_step), count,
                     smoothed);
    }
  };
  for_each_task(ceil_div(given.items(), LANES), useful_threads(workers, 2 * given.items() * given.frames),
                2 * IN_ORDER * LANES, normalize_rows);
}

OFFER(pcen);
