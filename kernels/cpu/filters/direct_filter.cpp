// Convolution by its defining sum, with neighbouring outputs in the lanes. A signal is an image of one row.
// Interleaved colours are one row too, whose taps lie a pixel apart.
#include "cpu/filters/direct_filter.h"

#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"

namespace {

constexpr int64 CHAINS = 8;  // So many sums in flight hide the latency of a multiply-add.
constexpr int64 RUN = CHAINS * LANES, TILE_WIDTH = 1024, TILE_HEIGHT = 64, ROWS_AHEAD = 2;

constexpr int RUN_LINES = CHAINS * VECTOR_BYTES / 64;  // A run covers so many cache lines.

struct Taps {
  const Real* end;
  int64 height, width, step;
};

// Writes a whole number of RUNs. rows[y] is the row that the y-th row of taps, counted from the end, meets.
template <bool SKIPS_ZEROS>
void sum_row(const Real* const* rows, Taps taps, int64 outputs, Real* target, Upcoming upcoming) {
  for (int64 first = 0; first < outputs; first += RUN) {
    Lanes sums[CHAINS] = {};
    upcoming.source.advance<RUN_LINES>();
    upcoming.target.advance<RUN_LINES>();
    const Real* tap = taps.end;
    for (int64 y = 0; y < taps.height; ++y) {
      for (const Real *source = rows[y] + first, *end = source + taps.width * taps.step; source < end;
           source += taps.step) {
        const Real weight = *--tap;
        if (SKIPS_ZEROS && weight == 0) continue;
        UNROLL
        for (int chain = 0; chain < CHAINS; ++chain)
          sums[chain] += load_unaligned<Lanes>(source + chain * LANES) * weight;
      }
    }
    UNROLL
    for (int chain = 0; chain < CHAINS; ++chain) store_unaligned(target + first + chain * LANES, sums[chain]);
  }
}

class DirectTile {
 public:
  DirectTile(const DirectFilter& job, const void* images, const Real* filters, Real* results)
      : job_(job),
        y_(job.filtering.y),
        x_(job.filtering.x),
        samples_{images, job.sample_type},
        filters_(filters),
        results_(results),
        colours_(job.colours),
        // A separable filter's ring of rows should stay in the L1 cache, and its first pass serve many
        // outputs.
        width_(job.is_separable && y_.taps > 7 ? TILE_WIDTH / 4 : TILE_WIDTH),
        height_(std::max(TILE_HEIGHT, job.is_separable * 16 * y_.taps)),
        across_(ceil_div(x_.outputs, width_)),
        down_(ceil_div(y_.outputs, height_)),
        pitch_(spare_pitch((width_ + x_.taps) * colours_)) {}

  int64 tasks() const { return job_.filtering.items() * across_ * down_; }

  // A ring of as many rows as the filter is tall, one row more, and a pointer to each of the tile's.
  int64 workspace_size() const {
    return (y_.taps + 1) * pitch_ + (height_ + y_.taps) * sizeof(Real*) / sizeof(Real);
  }

  void run(int64 task, Real* workspace) const {
    const ItemPlace place = job_.filtering.locate(task / across_ / down_);
    const int64 top = task / across_ % down_ * height_, left = task % across_ * width_;
    const int64 height = std::min(height_, y_.outputs - top),
                width = std::min(width_, x_.outputs - left) * colours_;
    const int64 rounded = ceil_div(width, RUN) * RUN, pixels = ceil_div(rounded, colours_) + x_.taps - 1;
    // A separable filter is a column, and then a row.
    const Real* const taps = filters_ + place.filter;
    const Taps whole = job_.is_separable ? Taps{taps + y_.taps, y_.taps, 1, 1}
                                         : Taps{taps + y_.taps * x_.taps, y_.taps, x_.taps, colours_};
    const bool is_finite = std::all_of(taps, whole.end, [](Real tap) { return tap - tap == 0; });
    const auto sum = x_.skips_zeros ? sum_row<true> : sum_row<false>;
    Real* const spare = workspace + y_.taps * pitch_;
    const Real** const rows = reinterpret_cast<const Real**>(spare + pitch_);
    for (int64 row = 0; row < height + y_.taps - 1; ++row) {
      Real* const in_ring = workspace + row % y_.taps * pitch_;
      rows[row] = source_row(place, y_.origin(top) + row, x_.origin(left), pixels,
                             job_.is_separable ? spare : in_ring);
      const Prefetch upcoming =
          upcoming_row(place, y_.origin(top) + row + ROWS_AHEAD, x_.origin(left), pixels);
      if (job_.is_separable) {
        sum(rows + row, {whole.end + x_.taps, 1, x_.taps, colours_}, width, in_ring, {upcoming, {}});
        rows[row] = in_ring;
      }
      const int64 output = row - (y_.taps - 1);
      if (output < 0) continue;
      Real* const target =
          results_ + place.target + (top + output) * y_.target_stride + left * x_.target_stride;
      const bool is_direct = x_.target_stride == colours_ && rounded == width;
      Real* const sums = is_direct ? target : spare;
      const Prefetch next_target(target + ROWS_AHEAD * y_.target_stride, width);
      if (is_finite)
        sum(rows + output, whole, width, sums, {job_.is_separable ? Prefetch() : upcoming, next_target});
      for (int64 k = 0; !is_finite && k < width; ++k)
        sums[k] = job_.filtering.sum_without_zeros(
            taps, top + output, left + k / colours_,
            [&](int64 i, int64 j) { return rows[output + i][k + j * colours_]; });
      if (!is_direct) store_span(spare, width, 1, target, x_.target_stride / colours_);
    }
  }

 private:
  // A tile's rows lie too far apart for the hardware to foresee them.
  Prefetch upcoming_row(const ItemPlace& place, int64 y, int64 x, int64 pixels) const {
    if (samples_.type != REAL_SAMPLES || x_.line.stride != colours_ || !y_.line.holds(y, 1)) return {};
    const Real* const row = static_cast<const Real*>(samples_.array) + place.source + y * y_.line.stride;
    return {row + std::max<int64>(0, x) * colours_, pixels * colours_};
  }

  const Real* source_row(const ItemPlace& place, int64 y, int64 x, int64 pixels, Real* spare) const {
    if (colours_ == 1) return samples_.image_span(place.source, y_.line, y, x_.line, x, pixels, spare);
    const Line flat = {x_.line.length * colours_, 1, {}};
    const auto read = [&](int64 pixel, int64 count, Real* room) {
      return samples_.image_span(place.source, y_.line, y, flat, pixel * colours_, count * colours_, room);
    };
    const Real* const row = read(x, pixels, spare);
    const auto fill_border = [&](int64 j, Padded padded) {
      if (padded.weight != 0)
        std::memmove(spare + j * colours_, read(padded.index, 1, spare + j * colours_),
                     colours_ * sizeof(Real));
    };
    each_padded(x_.line, x, 0, std::min(-x, pixels), fill_border);
    each_padded(x_.line, x, std::max<int64>(0, x_.line.length - x),
                std::min(pixels, x_.line.length + x_.line.border.reach_after - x), fill_border);
    return row;
  }

  const DirectFilter& job_;
  const Extent &y_, &x_;
  const Samples samples_;
  const Real* const filters_;
  Real* const results_;
  const int64 colours_, width_, height_, across_, down_, pitch_;
};

}  // namespace

void direct_filter(const DirectFilter& job, int workers, const void* images, const Real* filters,
                   Real* results) {
  const DirectTile tile(job, images, filters, results);
  const Extent &y = job.filtering.y, &x = job.filtering.x;
  const int64 products = job.is_separable ? y.taps + x.taps : y.taps * x.taps;
  const int64 outputs = job.filtering.items() * job.colours * y.outputs * x.outputs;
  for_each_task(tile.tasks(), useful_threads(workers, outputs * ceil_div(products, 32) / 2),
                tile.workspace_size(), [&](int64 task, Real* workspace) { tile.run(task, workspace); });
}

OFFER(direct_filter);
