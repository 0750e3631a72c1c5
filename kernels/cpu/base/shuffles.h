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

// Interleaves the lower or upper halves of each run of so many lanes in a and b.
template <int RUN, int HALF>
struct Zip {
  static constexpr int source(int i) { return i % 2 * LANES + i / RUN * RUN + HALF * RUN / 2 + i % RUN / 2; }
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

// Shuffles within 16 bytes are the quickest, and on x86 they need no register for their pattern.
constexpr int SEGMENT = 16 / sizeof(Real);

// Transposes each SEGMENT x SEGMENT square.
INLINE void transpose(Lanes* square) {
  UNROLL
  for (int done = 1; done < SEGMENT; done *= 2) {
    Lanes zipped[SEGMENT];
    UNROLL
    for (int i = 0; i < SEGMENT / 2; ++i) {
      zipped[2 * i] = shuffle<Zip<SEGMENT, 0>>(square[i], square[i + SEGMENT / 2]);
      zipped[2 * i + 1] = shuffle<Zip<SEGMENT, 1>>(square[i], square[i + SEGMENT / 2]);
    }
    UNROLL
    for (int i = 0; i < SEGMENT; ++i) square[i] = zipped[i];
  }
}

// The even or odd segments of a, then those of b.
template <int PARITY>
struct UnzipSegments {
  static constexpr int source(int i) { return (i / SEGMENT * 2 + PARITY) * SEGMENT + i % SEGMENT; }
};

// Interleaves the segments of the lower or upper halves of a and b.
template <int HALF>
struct ZipSegments {
  static constexpr int source(int i) {
    return i / SEGMENT % 2 * LANES + HALF * PIECE + i / PIECE * SEGMENT + i % SEGMENT;
  }
};

INLINE Lanes load_pieces(const Real* low, const Real* high) {
#if VECTOR_BYTES == 64  // GCC would load both, and then shuffle.
  using UnalignedPiece = Real[PIECE];
  Lanes joined;
  asm("vmovups %1, %t0\n\tvinsertf32x8 $1, %2, %0, %0"
      : "=v"(joined)
      : "m"(*reinterpret_cast<const UnalignedPiece*>(low)),
        "m"(*reinterpret_cast<const UnalignedPiece*>(high)));
  return joined;
#else
  if constexpr (PIECE == LANES)
    return load_unaligned<Lanes>(low);
  else
    return shuffle<Every<0>>(load_unaligned<Piece>(low), load_unaligned<Piece>(high));
#endif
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
