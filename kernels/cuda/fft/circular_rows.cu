// Transforms the rows of a circular convolution, and if it FILTERS multiplies them and transforms them back.
//
// If the convolution IS_ONE_ROW, this is all of it. Otherwise the rows are replaced where they lie in `work`.
#include "cuda/fft/circular.cuh"

// The sources may be the targets.
BLOCK_KERNEL circular_rows(const SOURCE* sources, const Point* __restrict__ responses,
                           const Factor* __restrict__ before, const Factor* __restrict__ after, Point* work,
                           TARGET* targets, const Factor* __restrict__ tables, const Circular job) {
  const Team team;
  const BlockFft fft(team, tables);
  const bool live = ROWS == 1 || team.task() < job.tasks * job.height;
  const int64 number = live ? team.task() : 0, nth = IS_ONE_ROW ? number : number / job.height;
  const int64 row = number - nth * (IS_ONE_ROW ? 1 : job.height);
  const Task task(job, nth);
  Point* const points = work + number * N;

  Point v[SLOTS] = {};
  const Loader loader(job, task, sources, before);
  if (live) fft.each_input([&](int slot, int j) { v[slot] = IS_ONE_ROW ? loader.load(j) : points[j]; });
  if constexpr (IS_ONE_ROW) fft.each_input([&](int slot, int j) { v[slot] = loader.weighed(j, v[slot]); });
  fft.transform(v);
  if constexpr (FILTERS) {
    const Point* const response = responses + task.place.filter + row * N;
    fft.transform_product_back(v, [&](int k) { return response[k]; });
  }
  if (!live) return;
  if constexpr (IS_ONE_ROW && FILTERS) {
    const Storer storer(job, task, targets, after);
    fft.each_output([&](int slot, int j) { v[slot] = storer.weighed(j, swap_parts(v[slot])); });
    fft.each_output([&](int slot, int j) { storer.store(j, v[slot]); });
  } else {
    fft.each_output([&](int slot, int k) { points[k] = FILTERS ? v[slot] : v[slot] * job.scale.value(); });
  }
}
