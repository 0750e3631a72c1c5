// Polyphase resampling. Segments lie side by side in the lanes, so that it is a product of matrices.
#include "cpu/base/binding.h"
#include "cpu/base/shuffles.h"
#include "cpu/base/threads.h"
#include "cpu/resample/resampling.h"

namespace {

// Twelve sums fill the registers of SSE and AVX2. gpudsp/_core/resample/plan.py leaves margins for this.
constexpr int TOGETHER = 6, VECTORS = 2, SEGMENTS = VECTORS * LANES;
constexpr int64 TILE_SAMPLES = 2048, MOST_COLUMNS = 160 * TOGETHER;

// Says how the work is cut. A task takes SEGMENTS segments, and `columns` outputs of each.
struct Tiling {
  int64 outputs, segments, columns, samples;

  explicit Tiling(const Polyphase& job) {
    const Extent& x = job.filtering.x;
    const int64 fitting = std::max(TILE_SAMPLES, x.taps) * job.up / job.down;
    columns = job.is_sparse ? 1 : std::min(ceil_div(fitting + 1, TOGETHER) * TOGETHER, MOST_COLUMNS);
    const int64 to_fill_lanes = ceil_div(job.filtering.items() * x.outputs, SEGMENTS);
    const int64 wanted = std::min({columns, std::max<int64>(to_fill_lanes, 4 * TOGETHER), x.outputs});
    outputs = job.up * (wanted < columns ? ceil_div(wanted, job.up) : std::max<int64>(1, wanted / job.up));
    segments = job.filtering.items() * job.segments_each(outputs);
    samples = (columns - 1) * job.down / job.up + x.taps + 2 * LANES;
  }
};

class Resampler {
 public:
  Resampler(const Resampling& resampling, const Tiling& tiling, const Offset* places, Real* workspace)
      : resampling_(resampling),
        job_(resampling.polyphase),
        tiling_(tiling),
        table_(resampling.table),
        places_(places),
        taps_(job_.filtering.x.taps),
        weights_(workspace),
        sums_(weights_ + TOGETHER * spare_pitch(job_.pitch)),
        results_(sums_ + SEGMENTS * spare_pitch(tiling.columns)),
        columns_(results_ + SEGMENTS * spare_pitch(tiling.columns)),
        spares_(columns_ + SEGMENTS * spare_pitch(tiling.samples)) {}

  static int64 workspace_size(const Polyphase& job, const Tiling& tiling) {
    return TOGETHER * spare_pitch(job.pitch) +
           2 * SEGMENTS * (spare_pitch(tiling.columns) + spare_pitch(tiling.samples));
  }

  // Outputs from `begin` on, of the segments from number `first` on.
  void run(const Samples& samples, int64 first, int64 begin, Real* results) {
    const Extent& x = job_.filtering.x;
    const int64 count = std::min(tiling_.columns, std::min(tiling_.outputs, x.outputs) - begin);
    const int64 origin = job_.phase(begin).origin, end = job_.phase(begin + count - 1).origin + taps_;
    const int64 length = end - origin + LANES;
    Rows rows;
    rows.set_step(1, false);
    Segment segments[SEGMENTS];
    int live = 0;
    for (int64 nth = first; nth < std::min(first + SEGMENTS, tiling_.segments); ++nth) {
      const Segment& segment = segments[live] = job_.segment(nth, tiling_.outputs);
      if (segment.output + begin >= x.outputs) continue;
      rows.start[live] = samples.span(segment.place.source, x.line, segment.position + origin, length,
                                      spares_ + live * spare_pitch(tiling_.samples));
      ++live;
    }
    if (live == 0) return;
    if (job_.is_sparse)
      sum_one_by_one(rows, live, begin, count);
    else if (is_better_along_taps(live))
      sum_along_taps(rows, live, begin, count);
    else
      sum_across_lanes(rows, live, begin, count, end - origin);
    for (int row = 0; row < live; ++row) {
      const ItemPlace& place = segments[row].place;
      const int64 output = segments[row].output + begin, kept = std::min(count, x.outputs - output);
      Real* const sums = result_row(row);
      if (has_nan(sums, kept))
        for (int64 i = 0; i < kept; ++i)
          if (std::isnan(sums[i]))
            sums[i] = resample_one(resampling_, samples, place.source, output + i, spares_);
      store_span(sums, kept, 1, results + place.target + output * x.target_stride, x.target_stride);
    }
  }

 private:
  // Across the lanes, a task costs the same however few its segments. Along the taps, each product costs
  // more, and each output ends in a sum of lanes.
  bool is_better_along_taps(int live) const {
    return live * (3 * taps_ + 32 * LANES) <= 2 * SEGMENTS * taps_ || 4 * live <= SEGMENTS;
  }

  static bool has_nan(const Real* values, int64 count) {
    int any = 0;  // With no early end, the compiler makes this a loop over vectors.
    for (int64 i = 0; i < count; ++i) any |= values[i] != values[i];
    return any;
  }

  Real* result_row(int row) const { return results_ + row * spare_pitch(tiling_.columns); }

  // Returns the weights with zeros on both sides, from `before` to `after` the taps. `spare_row` says where
  // interpolated ones may go.
  INLINE const Real* weights_of(const Phase& phase, int spare_row, int64 before, int64 after) const {
    const Real* const row = table_ + phase.row;
    if (!job_.cells) return row;
    Real* const weights = weights_ + spare_row * spare_pitch(job_.pitch) + job_.margin;
    const Polyphase job = job_;  // The stores cannot alias this copy.
    for (int64 j = -before, end = taps_ + after; j < end; j += LANES)
      store_unaligned(weights + j, job.interpolated(phase.fraction, [=](int64 offset) {
        return load_unaligned<Lanes>(row + j + offset);
      }));
    return weights;
  }

  // Neighbouring outputs, whose weights are shifted so that all meet the same `length` samples from `origin`
  // on.
  struct Neighbours {
    const Real* weights[TOGETHER];
    int64 origin, length;
  };

  INLINE Neighbours neighbours(int64 output, int64 last_output) const {
    Phase phases[TOGETHER];
    for (int i = 0; i < TOGETHER; ++i) phases[i] = job_.phase(std::min(output + i, last_output));
    const int64 first = phases[0].origin, last = phases[TOGETHER - 1].origin;
    Neighbours result{{}, first, last - first + taps_};
    for (int i = 0; i < TOGETHER; ++i) {
      const int64 lag = phases[i].origin - first;
      result.weights[i] = weights_of(phases[i], i, lag, last - phases[i].origin) - lag;
    }
    return result;
  }

  // This serves when there are too few segments to fill the lanes.
  FLATTEN void sum_along_taps(const Rows& rows, int live, int64 begin, int64 count) const {
    const int64 origin = job_.phase(begin).origin;
    for (int64 column = 0; column < count; column += TOGETHER) {
      const Neighbours group = neighbours(begin + column, begin + count - 1);
      for (int row = 0; row < live; ++row) {
        const Real* const samples = rows.start[row] + (group.origin - origin);
        Lanes sums[TOGETHER] = {};
        for (int64 j = 0; j < group.length; j += LANES) {
          const Lanes values = load_unaligned<Lanes>(samples + j);
          UNROLL
          for (int i = 0; i < TOGETHER; ++i) sums[i] += values * load_unaligned<Lanes>(group.weights[i] + j);
        }
        UNROLL
        for (int i = 0; i < TOGETHER; ++i) result_row(row)[column + i] = sum_of_lanes(sums[i]);
      }
    }
  }

  // This serves outputs that lie too far apart to share any samples.
  FLATTEN void sum_one_by_one(const Rows& rows, int live, int64 begin, int64 count) const {
    const int64 origin = job_.phase(begin).origin;
    for (int64 column = 0; column < count; ++column) {
      const Phase phase = job_.phase(begin + column);
      const Real* const weights = weights_of(phase, 0, 0, 0);
      for (int row = 0; row < live; ++row)
        result_row(row)[column] = dot(weights, rows.start[row] + (phase.origin - origin), taps_);
    }
  }

  static INLINE Real dot(const Real* a, const Real* b, int64 count) {
    constexpr int CHAINS = 4;
    const auto product = [=](int64 j) { return load_unaligned<Lanes>(a + j) * load_unaligned<Lanes>(b + j); };
    Lanes sums[CHAINS] = {};
    int64 j = 0;
    for (; j + CHAINS * LANES <= count; j += CHAINS * LANES) {
      UNROLL
      for (int chain = 0; chain < CHAINS; ++chain) sums[chain] += product(j + chain * LANES);
    }
    for (; j < count; j += LANES) sums[0] += product(j);
    return sum_of_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  }

  void sum_across_lanes(Rows& rows, int live, int64 begin, int64 count, int64 length) const {
    std::fill(rows.start + live, rows.start + SEGMENTS, rows.start[0]);
    load_rows(rows, length, Unweighted(), places_, Groups{columns_, VECTORS, LANES});
    const int64 origin = job_.phase(begin).origin;
    for (int64 column = 0; column < count; column += TOGETHER) {
      const Neighbours group = neighbours(begin + column, begin + count - 1);
      multiply(group.weights, &lanes_at(columns_, (group.origin - origin) * SEGMENTS), group.length,
               &lanes_at(sums_, column * SEGMENTS));
    }
    for (int row = 0; row < SEGMENTS; ++row) rows.start[row] = result_row(row);
    store_rows(rows, count, Unweighted(), places_, Groups{sums_, VECTORS, LANES});
  }

  static __attribute__((noinline)) void multiply(const Real* const (&weights)[TOGETHER], const Lanes* samples,
                                                 int64 count, Lanes* results) {
    Lanes sums[TOGETHER][VECTORS] = {};
#pragma GCC unroll 2
    for (int64 j = 0; j < count; ++j, samples += VECTORS) {
      UNROLL
      for (int i = 0; i < TOGETHER; ++i) {
        UNROLL
        for (int vector = 0; vector < VECTORS; ++vector) sums[i][vector] += samples[vector] * weights[i][j];
      }
    }
    UNROLL
    for (int i = 0; i < TOGETHER * VECTORS; ++i) results[i] = sums[i / VECTORS][i % VECTORS];
  }

  const Resampling& resampling_;
  const Polyphase& job_;
  const Tiling& tiling_;
  const Real* const table_;
  const Offset* const places_;
  const int64 taps_;
  Real *const weights_, *const sums_, *const results_, *const columns_, *const spares_;
};

}  // namespace

void resample(const Resampling& job, int workers, const void* signals, Real* results) {
  const Polyphase& polyphase = job.polyphase;
  const Extent& x = polyphase.filtering.x;
  const int64 outputs = polyphase.filtering.items() * x.outputs;
  const int64 each = job.blocks.outputs;
  if (each && 2 * x.outputs >= each && 3 * outputs >= LANES * each)
    return resample_blocks(job, workers, signals, results);

  const Tiling tiling(polyphase);
  std::vector<Offset> places(std::max(tiling.samples, tiling.columns));
  for (size_t i = 0; i < places.size(); ++i) places[i] = i * SEGMENTS;
  const int64 across = ceil_div(std::min(tiling.outputs, x.outputs), tiling.columns);
  const int64 work = outputs * ceil_div(x.taps, 32);
  for_each_task(ceil_div(tiling.segments, SEGMENTS) * across, useful_threads(workers, work),
                Resampler::workspace_size(polyphase, tiling), [&](int64 task, Real* workspace) {
                  Resampler(job, tiling, places.data(), workspace)
                      .run({signals, job.sample_type}, task / across * SEGMENTS,
                           task % across * tiling.columns, results);
                });
}

OFFER(resample);
