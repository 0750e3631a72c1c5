// Finds a low quantile of each bin's power over the frames, without sorting. Numbers that are not negative
// are in the order of their bits, so the quantile's bits follow one by one from counts of what lies below.
#pragma once

#include "common/maths/complex.h"

// gpudsp/_core/effects/quiet_level.py packs this struct.
struct QuietLevels {
  int64 signals, frames, bins;
  int64 one_in;  // One frame in so many is quieter, of those that are not silent.
};

template <int BYTES>
struct SignedOf {
  using type = int;
};
template <>
struct SignedOf<8> {
  using type = int64;
};
using Word = SignedOf<sizeof(Real)>::type;

constexpr Word TOP_BIT = Word(1) << (8 * sizeof(Real) - 2);
constexpr Word WITHOUT_SIGN = TOP_BIT + (TOP_BIT - 1);  // A NaN may have a sign, and must come last.

// count_below(bits) counts the frames whose power is less. V is a Word, or lanes of them.
// narrow(least, width) is told that all later bounds will lie that near above `least`.
template <typename V, typename CountBelow, typename Narrow>
INLINE V quiet_level_bits(const QuietLevels& job, CountBelow count_below, Narrow narrow) {
  const Word frames = job.frames;
  const V silent = count_below(V{} + 1);
  const V rank = silent == frames ? silent - 1 : silent + (frames - silent) / Word(job.one_in);
  V found = {};
  for (Word bit = TOP_BIT; bit; bit >>= 1) {
    found = count_below(found | bit) <= rank ? found | bit : found;
    narrow(found, bit);
  }
  return found;
}
