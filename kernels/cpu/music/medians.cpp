// The running medians of LANES rows at a time.
#include "common/music/median.h"
#include "cpu/base/binding.h"
#include "cpu/music/rows_in_lanes.h"

void medians(const RunningMedian& job, int workers, const Real* values, Real* results) {
  const int64 length = job.line.length, step = job.line.stride, size = job.size, before = size / 2;
  const Lanes infinite = Lanes{} + std::numeric_limits<Real>::infinity();
  const auto filter_rows = [&](int64 group, Real* workspace) {
    // Each median takes the place of the sample that has just left the window.
    Lanes *const window = &lanes_at(workspace, 0), *const padded = window + size + 1,
                 *const inside = padded + before;
    Lanes* const medians = padded - 1;
    for (int64 i = 0; i < length; i += IN_ORDER)
      load_in_order(rows_of(job, group, &ItemPlace::source, values, i, step),
                    std::min<int64>(IN_ORDER, length - i), inside + i);
    for (int64 i = 0; i < length; ++i) inside[i] = ordered(inside[i], infinite);
    for (int64 i = -before; i < 0; ++i) inside[i] = inside[pad_position(job.line, i).index];
    for (int64 i = length; i < length + size - 1 - before; ++i)
      inside[i] = inside[pad_position(job.line, i).index];

    std::fill_n(window, size + 1, infinite);
    for (int64 i = 0; i < size - 1; ++i) replace_sorted(window, size, infinite, padded[i], infinite);
    for (int64 i = 0; i < length; ++i) {
      replace_sorted(window, size, padded[i - 1], padded[i + size - 1], infinite);
      medians[i] = window[before];
    }
    for (int64 i = 0; i < length; i += IN_ORDER)
      store_in_order(rows_of(job, group, &ItemPlace::target, results, i, step),
                     std::min<int64>(IN_ORDER, length - i), medians + i);
  };
  for_each_task(ceil_div(job.items(), LANES),
                useful_threads(workers, job.items() * length * ceil_div(size, 8)),
                (2 * size + length) * LANES, filter_rows);
}

OFFER(medians);
