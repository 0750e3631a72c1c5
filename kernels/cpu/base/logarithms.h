// Logarithms and powers of the lanes.
#pragma once

#include "cpu/base/lanes.h"

using Bits = VectorOf<LANES, std::conditional_t<sizeof(Real) == 4, uint32_t, uint64_t>>::type;
constexpr int FRACTION_BITS = std::numeric_limits<Real>::digits - 1;
constexpr int BIAS = std::numeric_limits<Real>::max_exponent - 1;

// An integer placed in the fraction of this converts to floating point with one subtraction, and back.
constexpr Real CARRIER = Real(1ull << FRACTION_BITS);

// A positive normal number as 2^exponent m, with m near 1. Then ln m = 2 atanh(ratio).
struct Split {
  Lanes exponent, ratio;
};

INLINE Split split(Lanes x) {
  const Bits one = Bits(Lanes{} + 1), half_root = Bits(Lanes{} + Real(M_SQRT1_2));
  const Bits moved = Bits(x) + (one - half_root), biased = moved >> FRACTION_BITS;
  const Lanes mantissa = Lanes((moved & (((Bits{} + 1) << FRACTION_BITS) - 1)) + half_root);
  return {Lanes(Bits(Lanes{} + CARRIER) | biased) - (CARRIER + BIAS), (mantissa - 1) / (mantissa + 1)};
}

// A multiple of ln m.
INLINE Lanes mantissa_logarithm(Lanes ratio, double scale) {
  constexpr int TERMS = sizeof(Real) == 4 ? 4 : 10;
  const Lanes square = ratio * ratio;
  Lanes series = Lanes{} + Real(2 * scale / (2 * TERMS - 1));
  UNROLL
  for (int term = TERMS - 2; term >= 0; --term) series = series * square + Real(2 * scale / (2 * term + 1));
  return ratio * series;
}

// Infinity and NaN pass through the exponent.
INLINE Split split_any(Lanes x) {
  const Split parts = split(x);
  return {x < std::numeric_limits<Real>::infinity() ? parts.exponent : x, parts.ratio};
}

INLINE Lanes ten_log10(Split x) {
  return x.exponent * Real(10 * M_LN2 / M_LN10) + mantissa_logarithm(x.ratio, 10 / M_LN10);
}

// It takes positive normal numbers, infinity and NaN.
INLINE Lanes ten_log10(Lanes x) { return ten_log10(split_any(x)); }

INLINE Lanes rounded(Lanes x) { return (x + Real(1.5) * CARRIER) - Real(1.5) * CARRIER; }

// It takes a whole number. The result is zero or infinite beyond the normal range.
INLINE Lanes power_of_two(Lanes whole) {
  const Lanes within = whole < -BIAS ? Lanes{} - BIAS : whole > BIAS + 1 ? Lanes{} + (BIAS + 1) : whole;
  return Lanes(Bits(within + (CARRIER + BIAS)) << FRACTION_BITS);
}

// Taylor's series for 2^x where x is within a half of zero, from its term number FIRST on, over x^FIRST.
template <int FIRST = 0>
INLINE Lanes two_to_the(Lanes x, double coefficient = 1) {
  if constexpr (FIRST == (sizeof(Real) == 4 ? 7 : 13))
    return Lanes{} + Real(coefficient);
  else
    return Real(coefficient) + x * two_to_the<FIRST + 1>(x, coefficient * M_LN2 / (FIRST + 1));
}

// It takes subnormal numbers too.
INLINE Split split_positive(Lanes x) {
  constexpr int LIFT = 60;
  const auto is_subnormal = x < std::numeric_limits<Real>::min();
  const Split parts = split(is_subnormal ? x * Real(1ull << LIFT) : x);
  return {is_subnormal ? parts.exponent - LIFT : parts.exponent, parts.ratio};
}

// Raises x >= 0 to a positive exponent. The exponent's first digits times the logarithm's whole part is
// exact, and is kept apart, or it would cost digits.
class Raiser {
 public:
  explicit Raiser(double exponent)
      : exponent_(exponent), coarse_(std::round(exponent * 1024) / 1024), fine_(exponent - coarse_) {}

  INLINE Lanes operator()(Lanes x) const {
    const Split parts = split_positive(x);
    const Lanes large = parts.exponent * coarse_;
    const Lanes small = parts.exponent * fine_ + mantissa_logarithm(parts.ratio, 1 / M_LN2) * exponent_;
    const Lanes whole = rounded(large + small), rest = (large - whole) + small;
    const Lanes power = two_to_the(rest) * power_of_two(whole);
    return (x > 0) & (x < std::numeric_limits<Real>::infinity()) ? power : x;
  }

 private:
  const Real exponent_, coarse_, fine_;
};
