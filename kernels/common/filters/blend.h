// A convolution's result may meet another array as it is stored, as in a round of Richardson and Lucy's.
#pragma once

#include "common/maths/complex.h"

enum Blend : int64 { NO_BLEND, QUOTIENT, PRODUCT };

// The true sums are never negative, so one that rounding has left at zero or below gives zero.
template <typename V>
INLINE V blended(Blend blend, V operand, V sum) {
  const V result = blend == QUOTIENT ? operand / sum : operand * sum;
  return sum <= 0 ? V{} : result;
}
