// Transforms a block once, and keeps its spectrum in shared memory. Then, for each filter, it multiplies,
// transforms back, and stores what is kept.
#include "common/filters/bank.h"
#include "cuda/frames/levels.cuh"
#include "cuda/frames/span.cuh"

BLOCK_KERNEL filter_bank(const Part* __restrict__ signals, TARGET* __restrict__ results,
                         const Factor* __restrict__ tables, const Factor* __restrict__ responses,
                         const BankBlocks job) {
  const Team team;
  const BlockFft fft(team, tables);
  const bool live = ROWS == 1 || team.task() < job.tasks();
  const BankTask task = job.task(live ? team.task() : 0);

  Span span;
  span.load(fft, signals + task.source * PARTS, job.line, task.position);
  Point(&v)[SLOTS] = span.v;
  fft.transform(v);
  // Each bin belongs to one thread throughout, so these need no barriers.
  Point* const spectrum = reinterpret_cast<Point*>(team.extra());
  fft.each_output([&](int slot, int k) { spectrum[k] = v[slot]; });

  // A spare team or turn stores nothing, but still has to meet the barriers.
  const int kept = min(task.kept, int64(N)), end = task.filter + job.share;
  ROLLED
  for (int filter = task.filter; filter < end; ++filter) {
    const Factor* const response = responses + min(int64(filter), job.filters - 1) * N;
    fft.each_output([&](int slot, int k) { v[slot] = spectrum[k]; });
    fft.transform_product_back(v, [&](int k) { return response[k]; });
    const unsigned count = live && filter < job.filters ? max(task.count, 0ll) : 0;
    TARGET* const target = results + task.target + filter * job.outputs;
    fft.each_output([&](int slot, int j) {
      const unsigned place = unsigned(j - kept) / STEP;
      if (j >= kept && place < count && place * STEP == j - kept)
        store_level(target[place], swap_parts(v[slot]), job.exponent, {});
    });
  }
}
