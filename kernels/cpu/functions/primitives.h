// The CPU's side of a frame function's elementwise nodes.
#pragma once

#include "cpu/base/logarithms.h"

INLINE Lanes quotient(Lanes a, Lanes b) { return a / b; }

INLINE Lanes natural_logarithm(Lanes x) {
  constexpr Real ENDLESS = std::numeric_limits<Real>::infinity();
  const Split parts = split_positive(x);
  const Lanes ordinary = parts.exponent * Real(M_LN2) + mantissa_logarithm(parts.ratio, 1);
  const Lanes special = x == 0 ? Lanes{} - ENDLESS : x < 0 ? Lanes{} + Real(NAN) : x;
  return (x > 0) & (x < ENDLESS) ? ordinary : special;
}

// The logarithm of two comes in two parts, so that the first one's product is exact.
INLINE Lanes exponential(Lanes x) {
  constexpr double COARSE = 0.693359375, FINE = -2.121944400546905827679e-4;
  constexpr Real LARGEST = Real(1.2 * BIAS);
  const Lanes bounded = x > LARGEST ? Lanes{} + LARGEST : x < -LARGEST ? Lanes{} - LARGEST : x;
  const Lanes octaves = rounded(bounded * Real(M_LOG2E)), half = rounded(octaves / 2);
  const Lanes rest = (bounded - octaves * Real(COARSE)) - octaves * Real(FINE);
  return two_to_the(rest * Real(M_LOG2E)) * power_of_two(half) * power_of_two(octaves - half);
}

#include "common/functions/elementwise.h"
