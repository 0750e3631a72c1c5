// What a storer makes of a bin. Include it after the lane type's square_root and ten_log10.
#pragma once

#include "complex.h"

enum Output : int64 { SPECTRUM, MAGNITUDE, POWER, DECIBELS };

constexpr Real POWER_FLOOR = Real(1e-10);

// Compared this way round, a NaN stays a NaN.
template <typename V>
INLINE V decibels(V power) {
  return ten_log10(power < POWER_FLOOR ? V{} + POWER_FLOOR : power);
}

template <Output OUTPUT, typename V>
INLINE V level(Complex<V> bin) {
  const V power = squared_magnitude(bin);
  if constexpr (OUTPUT == MAGNITUDE) return square_root(power);
  if constexpr (OUTPUT == DECIBELS) return decibels(power);
  return power;
}
