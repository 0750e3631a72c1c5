// What a storer makes of a bin. Include it after the lane type's square_root and ten_log10.
#pragma once

#include "complex.h"

enum Output : int64 { SPECTRUM, MAGNITUDE, POWER, DECIBELS };

constexpr Real POWER_FLOOR = Real(1e-10);

template <Output OUTPUT, typename V>
INLINE V level(Complex<V> bin) {
  const V power = squared_magnitude(bin);
  if constexpr (OUTPUT == MAGNITUDE) return square_root(power);
  // Compared this way round, a NaN stays a NaN.
  if constexpr (OUTPUT == DECIBELS) return ten_log10(power < POWER_FLOOR ? V{} + POWER_FLOOR : power);
  return power;
}
