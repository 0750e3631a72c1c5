// Transforms along an axis: load a few groups of rows, transform them in the cache, store them.
#include "common/fft/pass.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"

// A pass reads and writes the call's arrays, or scratch memory at an offset of zero or more Reals.
constexpr int64 SOURCE_ARRAY = -2, TARGET_ARRAY = -1;

struct LanePass {
  Kind kind;
  Pass sweep;
  const LaneFft* fft;
  const Factor* column_twiddles;
  int64 source_buffer, target_buffer;
  int64 groups;  // So many groups of LANES rows are moved together.
};

constexpr int MAX_PASSES = BATCH_AXES + 1;  // Each split of a row adds a pass, and takes a batch axis.

// Passes that are repeated for each of several items, so that one item's passes meet in the cache.
struct Schedule {
  int64 items, source_stride, target_stride;  // The strides count Reals.
  int64 scratch_size, pass_count;
  LanePass passes[MAX_PASSES];
};

namespace {

bool reads_complex(Kind kind) { return kind == COMPLEX || kind == HALF_TO_REAL || kind >= JOIN; }
bool writes_complex(Kind kind) { return kind != HALF_TO_REAL && kind != DCT2 && kind != DCT3; }

int64 twiddle_rows(const LanePass& job) {
  return job.kind < JOIN ? 0 : (1 << job.sweep.fine_bits) + ((job.fft->n - 1) >> job.sweep.fine_bits) + 1;
}

int64 target_reals(const LanePass& job) { return job.sweep.kept * (1 + writes_complex(job.kind)); }

bool bypasses(const LanePass& job) {
  const Pass& pass = job.sweep;
  const bool is_dense =
      pass.target.step == 1 && pass.count[0] == pass.rows && pass.target.stride[0] == pass.kept;
  return job.kind < JOIN && is_dense && is_worth_staging(target_reals(job), pass.rows);
}

// What follows the groups holds either the twiddles of a four-step pass, or the rows that will bypass the
// cache.
int64 workspace_size(const LanePass& job) {
  const int64 staged = bypasses(job) ? job.groups * LANES * spare_pitch(target_reals(job)) : 0;
  return job.groups * job.fft->size + twiddle_rows(job) * 2 * LANES + staged;
}

// The rows that one task moves together.
class Tile {
 public:
  Tile(const LanePass& job, int64 first_row, const Real* source, Real* target, Real* workspace)
      : job_(job), pass_(job.sweep), fft_(*job.fft), spare_(workspace + job.groups * fft_.size) {
    const int64 rows = std::min(job.groups * LANES, pass_.rows - first_row);
    groups_ = {workspace, ceil_div(rows, LANES), fft_.size};
    source_.set_step(pass_.source.step, reads_complex(job.kind));
    target_.set_step(pass_.target.step, writes_complex(job.kind));
    const int64 source_parts = 1 + reads_complex(job.kind), target_parts = 1 + writes_complex(job.kind);
    const int64 source_gap = pass_.source.stride[0] * source_parts,
                target_gap = pass_.target.stride[0] * target_parts;
    const int64 column_gap = pass_.column_axis == 0;
    // Along the fastest batch axis, the rows are evenly spaced.
    for (int64 row = 0; row < rows;) {
      const RowPlace place = locate(pass_, first_row + row);
      const int64 run = std::min(rows - row, pass_.count[0] - (first_row + row) % pass_.count[0]);
      for (int64 i = 0; i < run; ++i, ++row) {
        source_.start[row] = const_cast<Real*>(source) + place.source * source_parts + i * source_gap;
        target_.start[row] = target + place.target * target_parts + i * target_gap;
        columns_[row] = place.column + i * column_gap;
      }
    }
    // Spare lanes repeat the last row, and store the same values again.
    for (int64 row = rows; row < groups_.count * LANES; ++row) {
      source_.start[row] = source_.start[row - 1], target_.start[row] = target_.start[row - 1];
      columns_[row] = columns_[row - 1];
    }
    if (source_.contiguous() && source_gap <= 2 * fft_.n + 32)
      upcoming_.source = {source_.start[rows - 1] + source_gap, rows * source_gap};
    if (target_.contiguous() && target_gap <= 2 * fft_.n + 32)
      upcoming_.target = {target_.start[0], rows * target_gap};
    if (!bypasses(job)) return;
    upcoming_.target = {};
    bypassed_ = target_.start[0], bypassed_reals_ = rows * target_gap;
    for (int64 row = 0; row < groups_.count * LANES; ++row) target_.start[row] = spare_ + row * target_gap;
  }

  void run() {
    load();
    for (int group = 0; group < groups_.count; ++group) compute(group);
    store();
    if (bypassed_) copy_bypassing(spare_, bypassed_reals_, bypassed_);
  }

 private:
  void load() {
    const Kind kind = job_.kind;
    const int64 wanted = kind == HALF_TO_REAL ? fft_.n / 2 + 1 : fft_.n;
    const bool imaginary_parts_unfilled =
        !reads_complex(kind) && kind != DCT3 && !fft_.packed() && !fft_.partners;
    if (pass_.present < wanted || imaginary_parts_unfilled)
      for (int group = 0; group < groups_.count; ++group) fft_.clear(groups_[group]);
    const PairWeights weights = {pass_.source.weights()};
    const int64 direct = kind == PART_HALF ? (fft_.n + 1) / 2 : pass_.present;
    load_rows(source_, direct * (1 + reads_complex(kind)), weights, fft_.source_places, groups_);
    if (kind != PART_HALF) return;
    mirror(source_, pass_.source);
    load_rows(source_, fft_.n / 2 * 2, PairWeights{conj(weights.pair)}, fft_.source_places + 2 * direct,
              groups_);
  }

  void compute(int group) {
    Real* const workspace = groups_[group];
    const Factor* const cosine_twiddles = fft_.cosine_twiddles;
    switch (job_.kind) {
      case COMPLEX:
      case REAL_TO_COMPLEX:
        return fft_.transform(workspace, upcoming_);
      case REAL_TO_HALF:
        return fft_.transform_real(workspace, upcoming_, KeepBin());
      case HALF_TO_REAL:
        return fft_.transform_hermitian(workspace, upcoming_);
      case DCT2:  // By Makhoul's method, bin k, once rotated, holds coefficients k and n - k.
        fft_.transform_real(workspace, upcoming_, [=](int64 k, Point bin, Point& place) {
          place = conj(bin * cosine_twiddles[k]);
        });
        lanes_at(workspace, fft_.output[0]) *= pass_.first_weight.value();
        return;
      case DCT3:
        point_at(workspace, fft_.input[0]) = {lanes_at(workspace, fft_.input[0]) * pass_.first_weight.value(),
                                              Lanes{}};
        if (fft_.packed())
          point_at(workspace, fft_.input[fft_.points]).im = lanes_at(workspace, fft_.input[fft_.points]);
        for (int64 k = 1; k <= fft_.n / 2; ++k)
          point_at(workspace, fft_.input[k]) = point_at(workspace, fft_.input[k]) * cosine_twiddles[k];
        return fft_.transform_hermitian(workspace, upcoming_);
      case JOIN:
      case JOIN_HALF:
        twiddle_columns(group, fft_.input);
        fft_.transform(workspace, upcoming_);
        if (job_.kind == JOIN_HALF) make_edge_bins_real(group, fft_.output);
        return;
      case PART_HALF:
        make_edge_bins_real(group, fft_.input);
        fft_.transform(workspace, upcoming_);
        return twiddle_columns(group, fft_.output);
      default:  // These have kernels of their own.
        return;
    }
  }

  void store() {
    const Kind kind = job_.kind;
    const Real gain = kind == HALF_TO_REAL || kind == DCT3 ? fft_.hermitian_gain() : kind == DCT2 ? 2 : 1;
    const PairWeights weights = {pass_.target.weights() * gain};
    const int64 direct = kind == JOIN_HALF ? (fft_.n + 1) / 2 : pass_.kept;
    store_rows(target_, direct * (1 + writes_complex(kind)), weights, fft_.target_places, groups_);
    if (kind != JOIN_HALF) return;
    mirror(target_, pass_.target);
    store_rows(target_, fft_.n / 2 * 2, PairWeights{conj(weights.pair)}, fft_.target_places + 2 * direct,
               groups_);
  }

  // In a half spectrum, the lower half of column c is found, upside down and conjugated, in column width - c.
  void mirror(Rows& rows, const Side& side) const {
    for (int row = 0; row < groups_.count * LANES; ++row)
      rows.start[row] += 2 * (pass_.width - 2 * columns_[row]) * side.column_stride;
  }

  // The first bin of a real row has no imaginary part, nor has the middle one of an even length.
  void make_edge_bins_real(int group, const Offset* places) const {
    for (int lane = 0; lane < LANES; ++lane) {
      const int64 column = columns_[group * LANES + lane];
      if (column == 0) point_at(groups_[group], places[0]).im[lane] = 0;
      if (2 * column == fft_.n % 2 * pass_.width) point_at(groups_[group], places[fft_.n / 2]).im[lane] = 0;
    }
  }

  // Calls use(row, its twiddles), where each lane reads the table at place(its column).
  template <typename Place, typename Use>
  void each_twiddle_row(int group, Place place, Use use) const {
    Real* start[LANES];
    for (int lane = 0; lane < LANES; ++lane)
      start[lane] = const_cast<Real*>(&job_.column_twiddles[place(columns_[group * LANES + lane])].re);
    const bool adjacent = spacing_of(start, 1) == Spacing::PAIRS;
    for (int64 row = 0, rows = twiddle_rows(job_), at = 0; row < rows; ++row, at += 2 * pass_.twiddle_pitch)
      use(row, adjacent ? load_interleaved(start[0] + at) : Point{gather(start, at), gather(start, at + 1)});
  }

  void twiddle_columns(int group, const Offset* places) const {
    Point* const fine = &point_at(spare_, 0);
    const int64 bits = pass_.column_bits, fine_columns = int64(1) << bits;
    each_twiddle_row(
        group, [=](int64 column) { return bits ? column & (fine_columns - 1) : column; },
        [=](int64 row, Point twiddles) { fine[row] = twiddles; });
    if (bits)
      each_twiddle_row(
          group, [=](int64 column) { return fine_columns + (column >> bits); },
          [=](int64 row, Point twiddles) { fine[row] = fine[row] * twiddles; });

    Real* const workspace = groups_[group];
    const int64 n = fft_.n, fine_rows = 1 << pass_.fine_bits;
    const Point* coarse = fine + fine_rows;
    for (int64 first = 0; first < n; first += fine_rows) {
      const Point shared = *coarse++;
      for (int64 j = first, end = std::min(first + fine_rows, n); j < end; ++j)
        point_at(workspace, places[j]) = point_at(workspace, places[j]) * (fine[j - first] * shared);
    }
  }

  const LanePass& job_;
  const Pass& pass_;
  const LaneFft& fft_;
  Real* const spare_;
  Groups groups_;
  Rows source_, target_;
  int64 columns_[MAX_GROUPS * LANES];
  Upcoming upcoming_;
  Real* bypassed_ = nullptr;
  int64 bypassed_reals_ = 0;
};

int64 tiles_of(const LanePass& job) { return ceil_div(job.sweep.rows, job.groups * LANES); }

// One item's arrays and scratch memory.
struct Buffers {
  const Real* source;
  Real *target, *scratch;

  void run_tile(const LanePass& job, int64 tile, Real* workspace) const {
    const auto writable = [&](int64 buffer) { return buffer == TARGET_ARRAY ? target : scratch + buffer; };
    const Real* const from = job.source_buffer == SOURCE_ARRAY ? source : writable(job.source_buffer);
    Tile(job, tile * job.groups * LANES, from, writable(job.target_buffer), workspace).run();
  }
};

}  // namespace

void transform(const Schedule& schedule, int workers, const Real* source, Real* target) {
  const LanePass *const first = schedule.passes, *const end = first + schedule.pass_count;
  const int64 item_reals = 2 * first->sweep.rows * first->fft->points;
  const auto buffers_of = [&](int64 item, Real* scratch) {
    return Buffers{source + item * schedule.source_stride, target + item * schedule.target_stride, scratch};
  };

  // Threads take whole items when there are enough to go round, and otherwise share each pass.
  const int threads = useful_threads(workers, schedule.items * item_reals);
  if (schedule.items % threads == 0 || schedule.items >= 4 * threads) {
    int64 largest = 0;
    for (const LanePass* job = first; job < end; ++job) largest = std::max(largest, workspace_size(*job));
    for_each_task(schedule.items, threads, largest + schedule.scratch_size, [&](int64 item, Real* workspace) {
      const Buffers buffers = buffers_of(item, workspace + largest);
      for (const LanePass* job = first; job < end; ++job)
        for (int64 tile = 0, tiles = tiles_of(*job); tile < tiles; ++tile)
          buffers.run_tile(*job, tile, workspace);
    });
    return;
  }
  const Workspace scratch(schedule.scratch_size);
  for (int64 item = 0; item < schedule.items; ++item) {
    const Buffers buffers = buffers_of(item, scratch.data());
    for (const LanePass* job = first; job < end; ++job)
      for_each_task(tiles_of(*job), useful_threads(workers, item_reals), workspace_size(*job),
                    [&](int64 tile, Real* workspace) { buffers.run_tile(*job, tile, workspace); });
  }
}

OFFER(transform);
