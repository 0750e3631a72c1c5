// The first pass of a long circular convolution, which OPENS it, or the last. Each transforms its columns.
//
// The rows come back with their parts swapped, so the last pass is a forward transform too.
#include "cuda/fft/circular.cuh"
#include "cuda/fft/column.cuh"

BLOCK_KERNEL circular_columns(const SOURCE* __restrict__ sources, const Factor* __restrict__ weights,
                              Point* __restrict__ work, TARGET* __restrict__ targets,
                              const Factor* __restrict__ tables, const Factor* __restrict__ column_twiddles,
                              const Circular job) {
  const Team team;
  const BlockFft fft(team, tables);
  const int width = job.width;
  const unsigned blocks_each = width / ROWS;
  const int64 nth = blockIdx.x / blocks_each;
  const int column = blockIdx.x % blocks_each * ROWS + team.row;
  const Task task(job, nth);
  const ColumnTwiddles twiddles = {column_twiddles, column, width};
  Point* const points = work + nth * N * width + column;
  const auto shifted = [&](Point point, int row) { return SHIFTED ? point * twiddles.shift(row) : point; };

  Point v[SLOTS] = {};
  if constexpr (OPENS) {
    const Loader loader(job, task, sources, weights);
    fft.each_input([&](int slot, int j) { v[slot] = loader.load(j * width + column); });
    fft.each_input(
        [&](int slot, int j) { v[slot] = shifted(loader.weighed(j * width + column, v[slot]), j); });
    fft.transform(v);
    fft.each_output([&](int slot, int k) { points[k * width] = v[slot] * twiddles.at(k); });
  } else {
    fft.each_input([&](int slot, int k) { v[slot] = points[k * width] * twiddles.at(k); });
    fft.transform(v);
    const Storer storer(job, task, targets, weights);
    fft.each_output([&](int slot, int j) {
      v[slot] = storer.weighed(j * width + column, swap_parts(shifted(v[slot], j)));
    });
    fft.each_output([&](int slot, int j) { storer.store(j * width + column, v[slot]); });
  }
}
