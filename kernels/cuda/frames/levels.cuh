// The GPU's side of the storers' levels.
#pragma once

#include "common/maths/number.h"

INLINE float square_root(float x) { return sqrtf(x); }
INLINE double square_root(double x) { return sqrt(x); }
INLINE float reciprocal_root(float x) { return rsqrtf(x); }
INLINE double reciprocal_root(double x) { return 1 / sqrt(x); }
INLINE float ten_log10(float x) { return 3.0102999566f * __log2f(x); }
INLINE double ten_log10(double x) { return 10 * log10(x); }

#include "common/frames/levels.h"

// Raises x >= 0 to a positive exponent. The logarithm's whole part is kept apart, or it would cost digits.
INLINE float raised(float x, float exponent) {
  const int bits = __float_as_int(x);
  const float whole = float((bits >> 23) - 127), mantissa = __int_as_float((bits & 0x7fffff) | 0x3f800000);
  const float coarse = exponent * whole,
              fine = fmaf(exponent, __log2f(mantissa), fmaf(exponent, whole, -coarse));
  const bool is_ordinary = unsigned(bits) - 0x00800000 < 0x7f000000;
  return is_ordinary ? exp2f(coarse) * exp2f(fine) : x;
}
INLINE double raised(double x, double exponent) { return exp2(exponent * log2(x)); }

// A bin's level, or with RAISES a power of that.
INLINE Real raised_level(Real power, const Number& exponent, const Logarithm& log) {
  const Real value = level_of_power<Output(OUTPUT)>(power, log);
  return RAISES ? raised(value, exponent.value()) : value;
}

// The target's type says whether it takes the bin itself, or a level.
INLINE void store_level(Factor& target, Factor bin, const Number&, const Logarithm&) { target = bin; }
INLINE void store_level(Real& target, Factor bin, const Number& exponent, const Logarithm& log) {
  const Real value = raised_level(squared_magnitude(bin), exponent, log);
  target = LOGS ? log.of(value) : value;
}
