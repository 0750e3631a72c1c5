// Gives the size 1 to the bins of a cross spectrum that stand out from a floor, and nearly 0 to the others.
#pragma once

#include "common/maths/complex.h"

template <typename V>
INLINE V whitening_gain(V magnitude, Real floor) {
  constexpr Real TINY = 1e-37;  // It gives a flat image the gain zero.
  return magnitude / (magnitude * magnitude + (floor * floor + TINY));
}
