// In-register rearrangements, written once for every vector width.
#pragma once

#include <functional>

#include "cpu/base/lanes.h"

// Lane i of the result is lane Pattern::source(i) of a followed by b.
template <typename Pattern, typename V, int... I>
INLINE auto shuffle_by(V a, V b, std::integer_sequence<int, I...>) {
#if defined(__clang__) || __GNUC__ >= 12
  return __builtin_shufflevector(a, b, Pattern::source(I)...);
#else
  constexpr int COUNT = sizeof(V) / sizeof(Real);
  return typename VectorOf<sizeof...(I)>::type{
      (Pattern::source(I) < COUNT ? a : b)[Pattern::source(I) % COUNT]...};
#endif
}

template <typename Pattern, int COUNT = LANES, typename V>
INLINE auto shuffle(V a, V b) {
  return shuffle_by<Pattern>(a, b, std::make_integer_sequence<int, COUNT>());
}

template <int FIRST, int STEP = 1>
struct Every {
  static constexpr int source(int i) { return FIRST + STEP * i; }
};

// Interleaves the lower or upper halves of each segment of a and b.
template <int SEGMENT, int HALF>
struct Zip {
  static constexpr int source(int i) {
    return i % 2 * LANES + i / SEGMENT * SEGMENT + HALF * SEGMENT / 2 + i % SEGMENT / 2;
  }
};

// Rows are read in pieces of half a vector where vectors are wide: joining two loads does the costliest
// step of a transpose, the one across halves, for free.
constexpr int PIECE = VECTOR_BYTES > 16 ? LANES / 2 : LANES;
using Piece = VectorOf<PIECE>::type;

// The even or odd lanes of each piece of a, then those of b's.
template <int PARITY>
struct Unzip {
  static constexpr int source(int i) {
    return i % PIECE / (PIECE / 2) * LANES + i / PIECE * PIECE + i % (PIECE / 2) * 2 + PARITY;
  }
};

// Transposes each PIECE x PIECE square.
INLINE void transpose(Lanes (&square)[PIECE]) {
  UNROLL
  for (int done = 1; done < PIECE; done *= 2) {
    Lanes zipped[PIECE];
    UNROLL
    for (int i = 0; i < PIECE / 2; ++i) {
      zipped[2 * i] = shuffle<Zip<PIECE, 0>>(square[i], square[i + PIECE / 2]);
      zipped[2 * i + 1] = shuffle<Zip<PIECE, 1>>(square[i], square[i + PIECE / 2]);
    }
    UNROLL
    for (int i = 0; i < PIECE; ++i) square[i] = zipped[i];
  }
}

INLINE Lanes load_pieces(const Real* low, const Real* high) {
  if constexpr (PIECE == LANES)
    return load_unaligned<Lanes>(low);
  else
    return shuffle<Every<0>>(load_unaligned<Piece>(low), load_unaligned<Piece>(high));
}

INLINE void store_pieces(Real* low, Real* high, Lanes value) {
  store_unaligned(low, shuffle<Every<0>, PIECE>(value, value));
  if constexpr (PIECE < LANES) store_unaligned(high, shuffle<Every<PIECE>, PIECE>(value, value));
}

INLINE Lanes reversed(Lanes a) { return shuffle<Every<LANES - 1, -1>>(a, a); }
INLINE Point reversed(Point a) { return {reversed(a.re), reversed(a.im)}; }

INLINE Point unzip(Lanes a, Lanes b) { return {shuffle<Unzip<0>>(a, b), shuffle<Unzip<1>>(a, b)}; }

template <int HALF>
INLINE Lanes zip(Point value) {
  return shuffle<Zip<PIECE, HALF>>(value.re, value.im);
}

// LANES consecutive complex numbers, one to a lane.
INLINE Point load_interleaved(const Real* address) {
  return unzip(load_pieces(address, address + LANES), load_pieces(address + PIECE, address + LANES + PIECE));
}

INLINE void store_interleaved(Real* address, Point value) {
  store_pieces(address, address + LANES, zip<0>(value));
  store_pieces(address + PIECE, address + LANES + PIECE, zip<1>(value));
}

// Half the accesses do the same, if the lanes may hold the numbers with their middle quarters swapped.
constexpr int swapped(int lane) {
  const int quarter = 4 * lane / LANES;
  return PIECE == LANES ? lane : lane + ((quarter == 1) - (quarter == 2)) * LANES / 4;
}

struct Swapped {
  static constexpr int source(int lane) { return swapped(lane); }
};
using InOrder = Every<0>;

INLINE Lanes swapped(Lanes a) { return shuffle<Swapped>(a, a); }
INLINE Point swapped(Point a) { return {swapped(a.re), swapped(a.im)}; }

INLINE Point load_swapped(const Real* address) {
  return unzip(load_unaligned<Lanes>(address), load_unaligned<Lanes>(address + LANES));
}

INLINE void store_swapped(Real* address, Point value) {
  store_unaligned(address, zip<0>(value)), store_unaligned(address + LANES, zip<1>(value));
}

// Swaps the lanes that lie BY apart.
template <int BY>
struct LanesApart {
  static constexpr int source(int lane) { return lane ^ BY; }
};

template <int BY = LANES / 2, typename Combine>
INLINE Real across_lanes(Lanes values, Combine combine) {
  if constexpr (BY == 0)
    return values[0];
  else
    return across_lanes<BY / 2>(combine(values, shuffle<LanesApart<BY>>(values, values)), combine);
}

INLINE Real sum_of_lanes(Lanes values) { return across_lanes(values, std::plus<>()); }
