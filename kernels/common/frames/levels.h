// What a storer makes of a bin. Include it after the lane type's square_root and ten_log10.
#pragma once

#include "common/maths/number.h"

enum Output : int64 { SPECTRUM, MAGNITUDE, POWER, LOG_POWER };

// gpudsp/_core/frames/levels.py packs this struct.
struct Logarithm {
  Number gain, floor;  // The gain is 1 for decibels, and 0 if no logarithm is taken.

  // Compared this way round, a NaN stays a NaN.
  template <typename V>
  INLINE V floored(V value) const {
    const V least = floor.value() - V{};
    return least > value ? least : value;
  }

  template <typename V>
  INLINE V of(V value) const {
    return ten_log10(floored(value)) * gain.value();
  }
};

template <Output OUTPUT, typename V>
INLINE V level_of_power(V power, const Logarithm& log) {
  if constexpr (OUTPUT == MAGNITUDE) return square_root(power);
  if constexpr (OUTPUT == LOG_POWER) return log.of(power);
  return power;
}

template <Output OUTPUT, typename V>
INLINE V level(Complex<V> bin, const Logarithm& log) {
  return level_of_power<OUTPUT>(squared_magnitude(bin), log);
}
