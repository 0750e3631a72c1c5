// Moves rows between arrays and the lanes of a workspace, by the fastest route their layout allows.
//
// A row is a run of Reals taken in pairs: the parts of a complex element, or two real samples. Real i goes
// to or comes from places[i], so reordering, packing and digit reversal all cost nothing extra.
#pragma once

#include <algorithm>
#include <array>

#include "cpu/base/shuffles.h"

// Strided rows are moved several lane groups at a time, so that whole cache lines are used.
constexpr int MAX_GROUPS = 8;

struct Rows {
  Real* start[MAX_GROUPS * LANES];
  int64 pair_step, second;  // They count Reals from pair to pair, and within a pair.

  void set_step(int64 step, bool complex) { pair_step = 2 * step, second = complex ? 1 : step; }
  // Spare lanes repeat the last row. On a store they write the same values again.
  void repeat_last(int live) { std::fill(start + live, start + LANES, start[live - 1]); }

  static Rows consecutive(Real* first, int64 pitch, int live) {
    Rows rows;
    rows.set_step(1, false);
    for (int lane = 0; lane < LANES; ++lane) rows.start[lane] = first + std::min(lane, live - 1) * pitch;
    return rows;
  }

  bool contiguous() const { return pair_step == 2 && second == 1; }
};

// Workspaces of `size` Reals, one per group of LANES rows.
struct Groups {
  Real* first;
  int64 count, size;

  Real* operator[](int64 group) const { return first + group * size; }
};

// Returns the places of up to IN_ORDER Reals that lie one after another in a workspace.
constexpr int IN_ORDER = 256;
inline const Offset* places_in_order() {
  static constexpr auto PLACES = [] {
    std::array<Offset, IN_ORDER> places = {};
    for (int i = 0; i < IN_ORDER; ++i) places[i] = i * LANES;
    return places;
  }();
  return PLACES.data();
}

// This says how the rows of one group lie relative to each other.
enum class Spacing { REALS, PAIRS, PAIRS_BACKWARDS, SCATTERED };

INLINE Spacing spacing_of(Real* const* start, int64 second) {
  const int64 gap = start[1] - start[0];
  for (int lane = 2; lane < LANES; ++lane)
    if (start[lane] - start[lane - 1] != gap) return Spacing::SCATTERED;
  if (gap == 1) return Spacing::REALS;
  if (second == 1 && gap == 2) return Spacing::PAIRS;
  if (second == 1 && gap == -2) return Spacing::PAIRS_BACKWARDS;
  return Spacing::SCATTERED;
}

INLINE Lanes gather(Real* const* start, int64 offset) {
  Lanes value = {};
  UNROLL
  for (int lane = 0; lane < LANES; ++lane) value[lane] = start[lane][offset];
  return value;
}

INLINE void scatter(Real* const* start, int64 offset, Lanes value) {
  UNROLL
  for (int lane = 0; lane < LANES; ++lane) start[lane][offset] = value[lane];
}

// Calls take(k, the Reals at offset + k of every row, times weights[k]) for k < PIECE. Before the transpose,
// one load of the weights serves them all.
template <typename Take>
INLINE void load_piece(Real* const* start, int64 offset, Take take, Piece weights = Piece{} + 1) {
  const auto load = [&](int row) {
    return load_pieces(start[row] + offset, start[row + (PIECE < LANES) * SEGMENT] + offset) *
           shuffle<Every<0>>(weights, weights);
  };
  Lanes squares[PIECE];
  UNROLL
  for (int k = 0; k < SEGMENT; ++k) {
#if VECTOR_BYTES < 64
    squares[k] = load(k);
#else
    const Lanes first = load(k), second = load(k + PIECE);
    squares[k] = shuffle<UnzipSegments<0>>(first, second);
    squares[k + SEGMENT] = shuffle<UnzipSegments<1>>(first, second);
#endif
  }
  UNROLL
  for (int k = 0; k < PIECE; k += SEGMENT) transpose(squares + k);
  UNROLL
  for (int k = 0; k < PIECE; ++k) take(k, squares[k]);
}

template <typename Give>
INLINE void store_piece(Real* const* start, int64 offset, Give give) {
  const auto store = [&](int row, Lanes values) {
    store_pieces(start[row] + offset, start[row + (PIECE < LANES) * SEGMENT] + offset, values);
  };
  Lanes squares[PIECE];
  UNROLL
  for (int k = 0; k < PIECE; ++k) squares[k] = give(k);
  UNROLL
  for (int k = 0; k < PIECE; k += SEGMENT) transpose(squares + k);
  UNROLL
  for (int k = 0; k < SEGMENT; ++k) {
#if VECTOR_BYTES < 64
    store(k, squares[k]);
#else
    store(k, shuffle<ZipSegments<0>>(squares[k], squares[k + SEGMENT]));
    store(k + PIECE, shuffle<ZipSegments<1>>(squares[k], squares[k + SEGMENT]));
#endif
  }
}

// Weights that repeat with every pair. A window is a plain pointer instead.
struct PairWeights {
  Factor pair;
  Real operator[](int64 i) const { return i % 2 ? pair.im : pair.re; }
};

// Weights of one, which the compiler removes.
struct Unweighted {
  Real operator[](int64) const { return 1; }
};

// Compiled once, in rows.cpp, for each of the three kinds of weights.
template <typename Weights>
void load_rows(const Rows& rows, int64 reals, Weights weights, const Offset* places, Groups groups);

template <typename Weights>
void store_rows(const Rows& rows, int64 reals, Weights weights, const Offset* places, Groups groups);
