// Convolution by its defining sum, with neighbouring outputs in the lanes. A signal is an image of one row.
#include "operations.h"
#include "threads.h"

namespace {

constexpr int64 CHAINS = 8;  // sums in flight, enough to hide the latency of a multiply-add
constexpr int64 RUN = CHAINS * LANES, TILE_WIDTH = 1024, TILE_HEIGHT = 64;

// Writes a whole number of RUNs. rows[y] is the row that the y-th row of taps, counted from the end, meets.
void sum_row(const Real* const* rows, const Real* taps_end, int64 height, int64 width, int64 outputs,
             Real* target) {
  for (int64 first = 0; first < outputs; first += RUN) {
    Lanes sums[CHAINS] = {};
    const Real* tap = taps_end;
    for (int64 y = 0; y < height; ++y) {
      for (const Real *source = rows[y] + first, *end = source + width; source < end; ++source) {
        const Real weight = *--tap;
        UNROLL
        for (int chain = 0; chain < CHAINS; ++chain)
          sums[chain] += load_unaligned<Lanes>(source + chain * LANES) * weight;
      }
    }
    UNROLL
    for (int chain = 0; chain < CHAINS; ++chain) store_unaligned(target + first + chain * LANES, sums[chain]);
  }
}

}  // namespace

void direct_filter(const DirectFilter& job, int workers, const void* images, const Real* filters,
                   Real* results) {
  const Samples samples = {images, job.sample_type};
  const Extent &y = job.filtering.y, &x = job.filtering.x;
  const int64 across = ceil_div(x.outputs, TILE_WIDTH), down = ceil_div(y.outputs, TILE_HEIGHT);
  const int64 pitch = spare_pitch(TILE_WIDTH + x.taps);

  const auto filter_tile = [&](int64 task, Real* workspace) {
    const ItemPlace place = job.filtering.locate(task / across / down);
    const int64 top = task / across % down * TILE_HEIGHT, left = task % across * TILE_WIDTH;
    const int64 height = std::min(TILE_HEIGHT, y.outputs - top),
                width = std::min(TILE_WIDTH, x.outputs - left);
    const int64 rounded = ceil_div(width, RUN) * RUN;
    const Real *const taps = filters + place.filter, *const taps_end = taps + y.taps * x.taps;
    const bool is_finite = std::all_of(taps, taps_end, [](Real tap) { return tap - tap == 0; });
    // The spare rows are a ring of as many as the filter is tall. One more follows for the output.
    Real* const spare_target = workspace + y.taps * pitch;
    const Real** const rows = reinterpret_cast<const Real**>(spare_target + pitch);
    for (int64 row = 0; row < height + y.taps - 1; ++row) {
      rows[row] = samples.image_span(place.source, y.line, y.origin(top) + row, x.line, x.origin(left),
                                     rounded + x.taps - 1, workspace + row % y.taps * pitch);
      const int64 output = row - (y.taps - 1);
      if (output < 0) continue;
      Real* const target = results + place.target + (top + output) * y.target_stride + left * x.target_stride;
      const bool is_direct = x.target_stride == 1 && rounded == width;
      Real* const sums = is_direct ? target : spare_target;
      if (is_finite) {
        sum_row(rows + output, taps_end, y.taps, x.taps, width, sums);
      } else {
        for (int64 k = 0; k < width; ++k)
          sums[k] = job.filtering.sum_without_zeros(
              taps, top + output, left + k, [&](int64 i, int64 j) { return rows[output + i][k + j]; });
      }
      if (!is_direct) store_span(spare_target, width, 1, target, x.target_stride);
    }
  };
  const int64 items = job.filtering.items(),
              row_pointers = (TILE_HEIGHT + y.taps) * sizeof(Real*) / sizeof(Real);
  for_each_task(items * across * down,
                useful_threads(workers, items * y.outputs * x.outputs * ceil_div(y.taps * x.taps, 32)),
                (y.taps + 1) * pitch + row_pointers, filter_tile);
}
