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
constexpr int64 RUN = CHAINS * LANES, TILE_WIDTH = 1024, TILE_HEIGHT = 72;

// Unaligned loads limit a lone row. So many rows of outputs, a band, share each vector that is loaded.
constexpr int BAND = 3;

struct Taps {
  const Real* end;
  int64 height, width, step;
};

// Adds a row of samples to the rows of sums from FIRST to LAST. `tap` ends the taps of row FIRST, and each
// later row takes the taps that follow.
template <int FIRST, int LAST, bool SKIPS_ZEROS, int ROWS, int VECTORS>
INLINE void add_row(const Real* source, const Real* tap, Taps taps, Lanes (&sums)[ROWS][VECTORS]) {
  for (const Real* const end = tap - taps.width; tap != end; source += taps.step) {
    --tap;
    if (SKIPS_ZEROS && *tap == 0) continue;
    UNROLL
    for (int i = 0; i < VECTORS; ++i) {
      const Lanes samples = in_register(load_unaligned<Lanes>(source + i * LANES));
      UNROLL
      for (int row = FIRST; row <= LAST; ++row) sums[row][i] += samples * tap[(row - FIRST) * taps.width];
    }
  }
}

// Writes a whole number of RUNs to each of ROWS rows, which lie `pitch` apart. rows[y] is the row that the
// y-th row of taps, counted from the end, meets for the first of them.
template <int ROWS, bool SKIPS_ZEROS>
void sum_rows(const Real* const* rows, Taps taps, int64 outputs, Real* target, int64 pitch,
              Upcoming* upcoming) {
  constexpr int VECTORS = ROWS == 1 ? CHAINS : CHAINS / 2, LINES = VECTORS * VECTOR_BYTES / 64;
  const Real* const last_taps = taps.end - (taps.height - 1) * taps.width;
  for (int64 first = 0; first < outputs; first += VECTORS * LANES) {
    Lanes sums[ROWS][VECTORS] = {};
    UNROLL
    for (int row = 0; row < ROWS; ++row)
      upcoming[row].source.advance<LINES>(), upcoming[row].target.advance<LINES>();
    if constexpr (ROWS == BAND) {
      add_row<0, 0, false>(rows[0] + first, taps.end, taps, sums);
      add_row<0, 1, false>(rows[1] + first, taps.end - taps.width, taps, sums);
    }
    for (int64 y = ROWS - 1; y < taps.height; ++y)
      add_row<0, ROWS - 1, SKIPS_ZEROS>(rows[y] + first, taps.end - y * taps.width, taps, sums);
    if constexpr (ROWS == BAND) {
      add_row<1, 2, false>(rows[taps.height] + first, last_taps, taps, sums);
      add_row<2, 2, false>(rows[taps.height + 1] + first, last_taps, taps, sums);
    }
    UNROLL
    for (int row = 0; row < ROWS; ++row) {
      UNROLL
      for (int i = 0; i < VECTORS; ++i)
        store_unaligned(target + row * pitch + first + i * LANES, sums[row][i]);
    }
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

  // A ring of the rows that a band reads, a band more, and a pointer to each of the tile's rows.
  int64 workspace_size() const {
    return (ring_rows() + BAND) * pitch_ + (height_ + y_.taps) * sizeof(Real*) / sizeof(Real);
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
    const bool skips_zeros = x_.skips_zeros && std::find(taps, whole.end, 0) != whole.end;
    const bool has_bands = is_finite && !skips_zeros && y_.taps >= BAND - 1;
    const auto sum_row = x_.skips_zeros ? sum_rows<1, true> : sum_rows<1, false>;
    Real* const spare = workspace + ring_rows() * pitch_;
    const Real** const rows = reinterpret_cast<const Real**>(spare + BAND * pitch_);
    const auto upcoming_source = [&](int64 row) {
      return upcoming_row(place, y_.origin(top) + row, x_.origin(left), pixels);
    };
    for (int64 output = 0, row = 0, in_ring = 0, band; output < height; output += band) {
      band = has_bands && output + BAND <= height ? BAND : 1;
      for (; row < output + band + y_.taps - 1;
           ++row, in_ring = in_ring + 1 == ring_rows() ? 0 : in_ring + 1) {
        Real* const room = workspace + in_ring * pitch_;
        rows[row] = source_row(place, y_.origin(top) + row, x_.origin(left), pixels,
                               job_.is_separable ? spare : room);
        if (!job_.is_separable) continue;
        Upcoming upcoming = {upcoming_source(row + BAND), {}};
        sum_row(rows + row, {whole.end + x_.taps, 1, x_.taps, colours_}, width, room, 0, &upcoming);
        rows[row] = room;
      }
      Real* const target =
          results_ + place.target + (top + output) * y_.target_stride + left * x_.target_stride;
      const bool is_direct = x_.target_stride == colours_ && rounded == width;
      Real* const sums = is_direct ? target : spare;
      Upcoming upcoming[BAND];
      for (int64 i = 0; i < band; ++i)
        upcoming[i] = {job_.is_separable ? Prefetch() : upcoming_source(row + i),
                       {target + (BAND + i) * y_.target_stride, width}};
      const auto sum = band == BAND ? sum_rows<BAND, false> : sum_row;
      if (is_finite) sum(rows + output, whole, width, sums, is_direct ? y_.target_stride : pitch_, upcoming);
      for (int64 k = 0; !is_finite && k < width; ++k)
        sums[k] = job_.filtering.sum_without_zeros(
            taps, top + output, left + k / colours_,
            [&](int64 i, int64 j) { return rows[output + i][k + j * colours_]; });
      for (int64 i = 0; !is_direct && i < band; ++i)
        store_span(spare + i * pitch_, width, 1, target + i * y_.target_stride, x_.target_stride / colours_);
    }
  }

 private:
  int64 ring_rows() const { return y_.taps + BAND - 1; }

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
