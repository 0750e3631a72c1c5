// Recursive filters, with a row or a segment of one in each lane.
#include "cpu/base/lanes.h"
// It comes after the standard headers, which lanes.h includes.
#include "common/iir/recursion.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"

struct RecursiveFilter {
  Recursion recursion;
  int64 is_complex;
  const Real* coefficients;
  const Wide* transition;  // It takes the state across a segment.
};

namespace {

constexpr int64 TILE = 128;  // Each lane takes so many samples between the transposes.

// A few short sections, whose states stay in registers.
template <typename Value, int SECTIONS, int ORDER>
void run_held(const Real* __restrict coefficients, Value* states, Value* __restrict samples, int64 count) {
  Value held[ORDER * SECTIONS];
  std::copy_n(states, ORDER * SECTIONS, held);
// Without unrolling, the states would be moved between registers.
#pragma GCC unroll 4
  for (int64 j = 0; j < count; ++j) {
    Value value = samples[j];
    UNROLL
    for (int i = 0; i < SECTIONS; ++i)
      value = through_section(value, coefficients + (2 * ORDER + 1) * i, held + ORDER * i, ORDER);
    samples[j] = value;
  }
  std::copy_n(held, ORDER * SECTIONS, states);
}

template <typename V>
constexpr decltype(&run_held<V, 1, 1>) BIQUADS_BY_COUNT[] = {run_held<V, 1, 2>, run_held<V, 2, 2>,
                                                             run_held<V, 3, 2>, run_held<V, 4, 2>};
template <typename V>
constexpr decltype(&run_held<V, 1, 1>) LONE_BY_ORDER[] = {
    run_held<V, 1, 1>, run_held<V, 1, 2>, run_held<V, 1, 3>, run_held<V, 1, 4>, run_held<V, 1, 5>,
    run_held<V, 1, 6>, run_held<V, 1, 7>, run_held<V, 1, 8>, run_held<V, 1, 9>, run_held<V, 1, 10>};

// A Value is a Real, Lanes or a Point.
template <typename Value>
void run_sections(const RecursiveFilter& job, Value* states, Value* samples, int64 count) {
  constexpr bool IS_REAL = sizeof(Value) < sizeof(Point);
  const auto* coefficients =
      reinterpret_cast<const std::conditional_t<IS_REAL, Real, Factor>*>(job.coefficients);
  const int sections = job.recursion.sections, order = job.recursion.order;
  if constexpr (IS_REAL) {
    if (sections == 1 && order <= int(std::size(LONE_BY_ORDER<Value>)))
      return LONE_BY_ORDER<Value>[order - 1](coefficients, states, samples, count);
    for (int i = 0; order == 2 && i < sections; i += 4)
      BIQUADS_BY_COUNT<Value>[std::min(sections - i, 4) - 1](coefficients + 5 * i, states + 2 * i, samples,
                                                             count);
    if (order == 2) return;
  }
  for (int64 j = 0; j < count; ++j)
    for (int i = 0; i < sections; ++i)
      samples[j] = through_section(samples[j], coefficients + (2 * order + 1) * i, states + order * i, order);
}

// One real row in one segment has no use for lanes, and their transposes would double its time.
void run_alone(const RecursiveFilter& job, const Real* signal, Real* given_states, Real* result) {
  const Recursion& recursion = job.recursion;
  const Extent& x = recursion.filtering.x;
  const int64 size = recursion.sections * recursion.order;
  std::vector<Real> states(size);
  for (int64 i = 0; recursion.has_states && i < size; ++i)
    states[i] = given_states[i * recursion.state_stride];
  Real tile[TILE];
  for (int64 done = 0; done < x.outputs; done += TILE) {
    const int64 count = std::min(TILE, x.outputs - done);
    copy_span<Real, 1>(signal, 0, x.line, done, count, tile);
    run_sections(job, states.data(), tile, count);
    store_span(tile, count, 1, result + done * x.target_stride, x.target_stride);
  }
  if (recursion.has_states) store_span(states.data(), size, 1, given_states, recursion.state_stride);
}

template <typename Value>
class Cascade {
 public:
  Cascade(const RecursiveFilter& job, int workers, const Real* signals, Real* results)
      : job_(job),
        recursion_(job.recursion),
        workers_(workers),
        signals_(const_cast<Real*>(signals)),
        results_(results),
        size_(recursion_.sections * recursion_.order * PARTS),
        items_(recursion_.filtering.items()),
        all_states_(items_ * recursion_.segments * size_) {
    for (int64 i = 0; i < TILE * PARTS; ++i) {
      forwards_[i] = i * LANES;
      backwards_[i] = ((TILE - 1 - i / PARTS) * PARTS + i % PARTS) * LANES;
    }
  }

  void run(Real* given_states) {
    const int64 last = recursion_.segments - 1;
    run_segments(0, last, false);
    for (int64 item = 0; item < items_; ++item) carry(item, given_states);
    run_segments(0, last, true);
    run_segments(last, 1, true);
    for (int64 item = 0; recursion_.has_states && item < items_; ++item)
      for (int64 i = 0; i < size_; ++i) given_states[given_place(item, i)] = state_of(item, last)[i];
  }

 private:
  static constexpr int PARTS = sizeof(Value) / sizeof(Lanes);

  Real* state_of(int64 item, int64 segment) {
    return &all_states_[(item * recursion_.segments + segment) * size_];
  }

  int64 given_place(int64 item, int64 i) const {
    return (recursion_.filtering.locate(item).filter + i / PARTS * recursion_.state_stride) * PARTS +
           i % PARTS;
  }

  // Replaces what each segment adds to the state by the state that it starts from.
  void carry(int64 item, const Real* given_states) {
    for (int64 i = 0; i < size_; ++i)
      carried_[i] = {recursion_.has_states ? given_states[given_place(item, i)] : 0, 0};
    for (int64 segment = 0; segment < recursion_.segments; ++segment) {
      Real* const state = state_of(item, segment);
      for (int64 i = 0; i < size_; ++i) {
        if (segment + 1 < recursion_.segments)
          next_[i] = carried(job_.transition + i * size_, carried_.data(), size_, {state[i], 0});
        state[i] = carried_[i].high;
      }
      carried_.swap(next_);
    }
  }

  // Runs so many of each item's segments, which are equally long.
  void run_segments(int64 first, int64 each, bool stores) {
    const int64 length =
        std::min(recursion_.segment, recursion_.filtering.x.outputs - first * recursion_.segment);
    const int64 total = items_ * each;
    if (total == 0) return;
    const int threads = useful_threads(workers_, total * length * ceil_div(size_, 8));
    for_each_task(ceil_div(total, LANES), threads, (TILE * PARTS + size_) * LANES,
                  [&](int64 group, Real* workspace) {
                    Lane lanes[LANES];
                    for (int lane = 0; lane < LANES; ++lane) {
                      const int64 nth = std::min(group * LANES + lane, total - 1);
                      lanes[lane] = lane_of(nth / each, first + nth % each);
                    }
                    run_group(lanes, length, stores, workspace);
                  });
  }

  struct Lane {
    Real *source, *target, *state;
  };

  Lane lane_of(int64 item, int64 segment) {
    const Extent& x = recursion_.filtering.x;
    const ItemPlace place = recursion_.filtering.locate(item);
    const int64 position = segment * recursion_.segment;
    return {signals_ + (place.source + position * x.line.stride) * PARTS,
            results_ + (place.target + position * x.target_stride) * PARTS, state_of(item, segment)};
  }

  void run_group(const Lane (&lanes)[LANES], int64 length, bool stores, Real* workspace) const {
    const Extent& x = recursion_.filtering.x;
    Lanes* const states = &lanes_at(workspace, TILE * PARTS * LANES);
    for (int64 i = 0; i < size_; ++i)
      for (int lane = 0; lane < LANES; ++lane) states[i][lane] = lanes[lane].state[i];
    for (int64 done = 0; done < length; done += TILE) {
      const int64 count = std::min(TILE, length - done);
      const auto move = [&](auto move_rows, Real* Lane::* array, int64 stride) {
        // A row that runs backwards is moved forwards, to places that run backwards.
        const bool is_reversed = stride == -1;
        Rows rows;
        rows.set_step(is_reversed ? 1 : stride, PARTS == 2);
        for (int lane = 0; lane < LANES; ++lane) {
          rows.start[lane] = lanes[lane].*array + (done + is_reversed * (count - 1)) * stride * PARTS;
          for (int64 ahead = 0; ahead < TILE; ahead += 64 / sizeof(Real) / PARTS)
            prefetch(rows.start[lane] + (is_reversed ? ahead - TILE : (TILE + ahead) * stride) * PARTS);
        }
        move_rows(rows, count * PARTS, Unweighted(),
                  is_reversed ? backwards_ + (TILE - count) * PARTS : forwards_, Groups{workspace, 1, 0});
      };
      move(load_rows<Unweighted>, &Lane::source, x.line.stride);
      run_sections(job_, reinterpret_cast<Value*>(states), reinterpret_cast<Value*>(workspace), count);
      if (stores) move(store_rows<Unweighted>, &Lane::target, x.target_stride);
    }
    for (int64 i = 0; i < size_; ++i)
      for (int lane = 0; lane < LANES; ++lane) lanes[lane].state[i] = states[i][lane];
  }

  const RecursiveFilter& job_;
  const Recursion& recursion_;
  const int workers_;
  Real *const signals_, *const results_;
  const int64 size_, items_;  // A state has `size_` Reals.
  std::vector<Real> all_states_;
  std::vector<Wide> carried_ = std::vector<Wide>(size_), next_ = carried_;
  Offset forwards_[TILE * PARTS], backwards_[TILE * PARTS];
};

}  // namespace

void recursive_filter(const RecursiveFilter& job, int workers, const Real* signals, Real* states,
                      Real* results) {
  if (job.is_complex) return Cascade<Point>(job, workers, signals, results).run(states);
  if (job.recursion.filtering.items() * job.recursion.segments == 1)
    return run_alone(job, signals, states, results);
  Cascade<Lanes>(job, workers, signals, results).run(states);
}

OFFER(recursive_filter);
