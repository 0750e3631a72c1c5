// 2D overlap-save, one cache-sized tile at a time: rows, then columns forward, multiplied and back, then
// rows. Between those steps the tile is transposed in registers, straight into the next step's workspaces.
#include "common/filters/blend.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/threads.h"
#include "cpu/filters/direct_filter.h"
#include "cpu/filters/outliers.h"

struct TileFilter {
  Filtering filtering;
  SampleType sample_type;
  const LaneFft *rows, *row_inverse, *columns;
  // These say where a row's bins are found after its transform, and go before its inverse, padded to whole
  // groups.
  const Offset *bin_sources, *bin_targets;
  const Real* response;  // It is scaled, and laid out as Points, [group of columns][row].
  const Real* taps;  // They serve the tiles that hold an outlier, and are null if those are not looked for.
  Blend blend;
};

namespace {

class TileFilterer {
 public:
  TileFilterer(const TileFilter& job, Real* workspace)
      : job_(job),
        y_(job.filtering.y),
        x_(job.filtering.x),
        rows_(*job.rows),
        columns_(*job.columns),
        groups_(column_groups(job)),
        row_workspace_(workspace),
        column_workspaces_(workspace + rows_.size),
        spares_(column_workspaces_ + (groups_ + 1) * columns_.size) {}

  static int64 column_groups(const TileFilter& job) { return ceil_div(job.rows->n / 2 + 1, LANES); }
  static int64 workspace_size(const TileFilter& job) {
    return job.rows->size + (column_groups(job) + 1) * job.columns->size + LANES * spare_pitch(job.rows->n);
  }

  void run(const Samples& samples, const Real* operands, Real* results, const ItemPlace& place, int64 top,
           int64 left) {
    for (int64 first = 0; first < columns_.n; first += LANES)
      transform_rows(samples, place.source, y_.origin(top), x_.origin(left), first);
    const int64 height = std::min(columns_.n - y_.taps + 1, y_.outputs - top),
                width = std::min(rows_.n - x_.taps + 1, x_.outputs - left);
    Real* const corner = results + place.target + top * y_.target_stride + left * x_.target_stride;
    if (job_.taps && has_outlier(classes_.of_all_lanes()))
      return sum_directly(static_cast<const Real*>(samples.array) + place.source, corner, top, left, height,
                          width);
    for (int64 group = 0; group < groups_; ++group) filter_columns(group);
    for (int64 first = 0; first < height; first += LANES) {
      Real* const target = corner + first * y_.target_stride;
      const int live = std::min<int64>(LANES, height - first);
      restore_rows(target, first, live, width);
      for (int lane = 0; job_.blend && lane < live; ++lane)
        blend_row(operands + (target - results) + lane * y_.target_stride, spare(lane), width,
                  target + lane * y_.target_stride);
    }
  }

 private:
  void sum_directly(const Real* image, Real* corner, int64 top, int64 left, int64 height, int64 width) const {
    DirectFilter tile = {{{{1, 0, 0, 0}, {1, 0, 0, 0}}, y_, x_}, REAL_SAMPLES, 1, false};
    tile.filtering.y.first += top, tile.filtering.y.outputs = height;
    tile.filtering.x.first += left, tile.filtering.x.outputs = width;
    direct_filter(tile, 1, image, job_.taps, corner);
  }

  // Calls move(offset in a column workspace, first bin, 0 or LANES for the part) for each piece of a row of
  // bins.
  template <typename Move>
  INLINE void for_each_piece(Move move) const {
    for (int64 group = 0, groups = groups_, size = columns_.size; group < groups; ++group) {
      UNROLL
      for (int i = 0; i < 2 * LANES; i += PIECE)
        move(group * size + i, group * LANES + i % LANES, i / LANES * LANES);
    }
  }

  void transform_rows(const Samples& samples, int64 offset, int64 top, int64 left, int64 first) {
    Rows sources;
    sources.set_step(1, false);
    Real* start[LANES];
    for (int lane = 0; lane < LANES; ++lane) {
      sources.start[lane] =
          samples.image_span(offset, y_.line, top + first + lane, x_.line, left, rows_.n, spare(lane));
      start[lane] = column_workspaces_ + columns_.size + columns_.input[first + lane];
    }
    classes_.load_rows(sources, rows_.n, rows_.source_places, row_workspace_);
    rows_.transform_real(row_workspace_, upcoming_, KeepBin());
    for_each_piece([&, workspace = row_workspace_, places = job_.bin_sources](int64 at, int64 bin, int part) {
      store_piece(start, at, [&](int k) { return lanes_at(workspace, places[bin + k] + part); });
    });
  }

  // Each group is filtered into the workspace before its own, and left conjugated, as the last step wants it.
  void filter_columns(int64 group) {
    Real* const filtered = column_workspaces_ + group * columns_.size;
    const Real* const response = job_.response + group * columns_.n * 2 * LANES;
    upcoming_.source = {response, columns_.n * 2 * LANES};
    columns_.transform_complex(
        filtered + columns_.size, upcoming_, [=, places = columns_.input](int64 k, Point bin, Point&) {
          const Point factor = load_point(response + 2 * k * LANES, response + (2 * k + 1) * LANES);
          point_at(filtered, places[k]) = conj(bin * factor);
        });
    columns_.transform(filtered, upcoming_);
  }

  void restore_rows(Real* target, int64 first, int live, int64 width) {
    Real* start[LANES];
    for (int lane = 0; lane < LANES; ++lane)
      start[lane] = column_workspaces_ + columns_.output[y_.taps - 1 + first + std::min(lane, live - 1)];
    for_each_piece([&, workspace = row_workspace_, places = job_.bin_targets](int64 at, int64 bin, int part) {
      load_piece(start, at, [&](int k, Lanes value) { lanes_at(workspace, places[bin + k] + part) = value; });
    });
    rows_.transform_hermitian(row_workspace_, upcoming_);
    const bool is_direct = x_.target_stride == 1 && !job_.blend;
    store_rows(is_direct ? Rows::consecutive(target, y_.target_stride, live)
                         : Rows::consecutive(spares_, spare_pitch(rows_.n), live),
               width, Unweighted(), job_.row_inverse->target_places + x_.taps - 1,
               Groups{row_workspace_, 1, 0});
    if (!is_direct && !job_.blend)
      for (int lane = 0; lane < live; ++lane)
        store_span(spare(lane), width, 1, target + lane * y_.target_stride, x_.target_stride);
  }

  void blend_row(const Real* operands, const Real* sums, int64 width, Real* target) const {
    const Blend blend = job_.blend;
    int64 j = 0;
    for (; j + LANES <= width; j += LANES)
      store_unaligned(target + j,
                      blended(blend, load_unaligned<Lanes>(operands + j), load_unaligned<Lanes>(sums + j)));
    for (; j < width; ++j) target[j] = blended(blend, operands[j], sums[j]);
  }

  Real* spare(int lane) const { return spares_ + lane * spare_pitch(rows_.n); }

  const TileFilter& job_;
  const Extent &y_, &x_;
  const LaneFft &rows_, &columns_;
  const int64 groups_;
  Real *const row_workspace_, *const column_workspaces_, *const spares_;
  Upcoming upcoming_;
  LaneClasses classes_;
};

}  // namespace

// The operands are laid out like the results, whose rows are contiguous, and may be the same array.
void blended_tile_filter(const TileFilter& job, int workers, const void* images, const Real* operands,
                         Real* results) {
  const Filtering& filtering = job.filtering;
  const int64 height = job.columns->n - filtering.y.taps + 1, width = job.rows->n - filtering.x.taps + 1;
  const int64 down = ceil_div(filtering.y.outputs, height), across = ceil_div(filtering.x.outputs, width),
              tiles = filtering.items() * down * across;
  for_each_task(tiles, useful_threads(workers, 4 * tiles * height * width), TileFilterer::workspace_size(job),
                [&](int64 tile, Real* workspace) {
                  TileFilterer(job, workspace)
                      .run({images, job.sample_type}, operands, results,
                           filtering.locate(tile / across / down), tile / across % down * height,
                           tile % across * width);
                });
}

void tile_filter(const TileFilter& job, int workers, const void* images, Real* results) {
  blended_tile_filter(job, workers, images, nullptr, results);
}

OFFER(tile_filter);
OFFER(blended_tile_filter);
