// Resampling by up / down. A tick is 1 / up of a sample, and outputs lie `down` ticks apart. Outputs that lie
// `up` apart have the same weights, so a signal is cut into segments of whole periods, and they share them.
// gpudsp/_core/resample/plan.py packs the struct and builds the table.
#pragma once

#include "common/filters/filtering.h"

constexpr int CUBIC_TERMS = 4;

// This describes one output of a segment.
struct Phase {
  int64 origin;   // This is the earliest sample that it needs.
  int64 row;      // Its weights begin there in the table.
  Real fraction;  // It says how far through a cell the output lies, from -1 to 1.
};

struct Segment {
  ItemPlace place;
  int64 position, output;  // The segment begins there.
};

struct Polyphase {
  Filtering filtering;
  int64 up, down, first_tick;
  // With no cells the table has a row for each tick. Else a sample is cut into cells, with a cubic for each.
  int64 cells;
  int64 margin, pitch;  // So many zeros come before each row's weights, and a row is so long.
  int64 is_sparse;      // Neighbouring outputs share no samples.

  INLINE int64 segments_each(int64 outputs) const { return (filtering.x.outputs + outputs - 1) / outputs; }

  // The nth in the batch, if each has so many outputs.
  INLINE Segment segment(int64 nth, int64 outputs) const {
    const int64 item = nth / segments_each(outputs), within = nth - item * segments_each(outputs);
    return {filtering.locate(item), within * (outputs / up * down), within * outputs};
  }

  INLINE Phase phase(int64 output) const {
    const int64 ticks = first_tick + output * down, sample = ticks / up, tick = ticks - sample * up;
    if (!cells) return {filtering.x.origin(sample), tick * pitch + margin, 0};
    const int64 cell = tick * cells / up, rest = tick * cells - cell * up;
    return {filtering.x.origin(sample), cell * CUBIC_TERMS * pitch + margin, Real(2 * rest - up) / Real(up)};
  }

  // term(offset) is what lies so far on from a weight's place in the table.
  template <typename Term>
  INLINE auto interpolated(Real fraction, Term term) const {
    auto sum = term((CUBIC_TERMS - 1) * pitch);
    UNROLL
    for (int power = CUBIC_TERMS - 2; power >= 0; --power) sum = sum * fraction + term(power * pitch);
    return sum;
  }

  // The fast sums meet more samples than an output depends on, under weights of zero, which a NaN would pass.
  // This one does not. sample(j) counts from the earliest that the output needs.
  template <typename Sample>
  INLINE Real defining_sum(const Real* table, int64 row, Real fraction, Sample sample) const {
    Real sum = 0;
    for (int64 j = 0; j < filtering.x.taps && sum == sum; ++j) {
      const Real* const place = table + row + j;
      const Real weight =
          cells ? interpolated(fraction, [=](int64 offset) { return place[offset]; }) : *place;
      const Real term = weight * sample(j);
      sum += weight != 0 ? term : 0;
    }
    return sum;
  }
};
