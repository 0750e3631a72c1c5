// Finds outliers, a vector at a time. kernels/common/filters/outliers.h says what they are.
#pragma once

#include "common/filters/outliers.h"
#include "cpu/base/rows.h"

// The classes of magnitude that each lane has met.
class LaneClasses {
 public:
  INLINE void add_pair(Lanes first, Lanes second) {
    const Floats size = __builtin_convertvector(magnitude(first) + magnitude(second), Floats);
    classes_ |= class_of(reinterpret_cast<Bits>(size));
  }

  // Does what the function `load_rows` does, for contiguous rows. It classes the samples while they are in
  // registers.
  FLATTEN void load_rows(const Rows& rows, int64 reals, const Offset* places, Real* workspace) {
    Real* start[LANES];
    std::copy_n(rows.start, LANES, start);
    LaneClasses found = *this;
    Lanes previous = {};
    const auto take = [&](int64 i, bool ends_a_pair, Lanes samples) {
      lanes_at(workspace, places[i]) = samples;
      if (ends_a_pair) found.add_pair(previous, samples);
      previous = samples;
    };
    const int64 pieces = reals / PIECE;
    for (int64 piece = 0; piece < pieces; ++piece) {
      const int64 i = piece * PIECE;
      load_piece(start, i, [&](int k, Lanes samples) { take(i + k, (i + k) % 2, samples); });
    }
    for (int64 i = pieces * PIECE; i < reals; ++i) take(i, i % 2, gather(start, i));
    if (reals % 2) found.add_pair(lanes_at(workspace, places[reals - 2]), previous);
    *this = found;
  }

  unsigned of_lane(int lane) const { return classes_[lane]; }

  unsigned of_all_lanes() const {
    unsigned all = 0;
    for (int lane = 0; lane < LANES; ++lane) all |= classes_[lane];
    return all;
  }

 private:
  using Floats = VectorOf<LANES, float>::type;
  using Bits = VectorOf<LANES, unsigned>::type;

  static INLINE Lanes magnitude(Lanes x) {
    using Words = decltype(x < x);
    return reinterpret_cast<Lanes>(reinterpret_cast<Words>(x) & ~reinterpret_cast<Words>(-Lanes{}));
  }

  Bits classes_ = {};
};
