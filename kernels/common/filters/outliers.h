// A transform spreads each sample's rounding over its whole block. So a NaN, an infinity or a fill value such
// as 1e20 would spoil outputs that do not depend on it, and such a block is convolved by the defining sum.
//
// Magnitudes fall into 32 classes, each 256 times the last. Ordinary data fill neighbouring classes, however
// wide their range, and an outlier leaves a gap under its own. Neighbours are classed in pairs, so that a
// sample that is nearly zero by chance leaves no gap. gpudsp/_core/filters/outliers.py has this rule too.
#pragma once

#include "common/maths/complex.h"

// A set of classes has a bit for each. The lowest is that of zero, and the highest that of NaN and infinity.
template <typename Bits>
INLINE Bits class_of(Bits bits_of_a_float) {
  return 1u << (bits_of_a_float >> 26 & 31);
}

INLINE bool has_outlier(unsigned classes) {
  constexpr unsigned ZERO = 1, NOT_FINITE = 1u << 31, UNDER_2_TO_THE_25 = (1u << 19) - 1;
  if (classes & NOT_FINITE) return true;
  unsigned sizes = classes & ~ZERO;
  // This is a fill value among zeros.
  if (sizes && classes & ZERO && !(sizes & UNDER_2_TO_THE_25)) return true;
  if (sizeof(Real) == 8) sizes |= sizes << 1;  // Double precision can bear a wider gap.
  const unsigned lowest = sizes & -sizes;
  return (sizes + lowest) & sizes;
}

// This holds what a look through a whole signal or image has found.
struct Survey {
  unsigned classes, has_negatives;
};
