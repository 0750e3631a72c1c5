// The chain rule for levels, and the distances between two signals' magnitudes. Include it after levels.h.
#pragma once

#include "common/frames/sums.h"
#include "common/maths/number.h"

// These say where a result's gradient lies, in elements. gpudsp/_core/frames/backward_plan.py packs these
// structs.
struct Strides {
  int64 signal, frame, value;
};

struct Distance {
  Number floor;        // Each bin's power is raised to at least this.
  int64 squares_logs;  // If not, the logarithms' absolute difference is taken.
  int64 own_energy;    // It is FIRST_ENERGY or SECOND_ENERGY, and says whose gradient is wanted.
};

constexpr Real DECIBELS_PER_NEPER = Real(4.3429448190325182765);  // This is for a power.

template <typename V>
INLINE V log_grad(V value, const Logarithm& log) {
  return value >= log.floor.value() ? DECIBELS_PER_NEPER * log.gain.value() / value : V{};
}

// A bin's gradient is the bin, times this, times its level's gradient. Under a floor it is zero.
template <Output OUTPUT, typename V>
INLINE V level_grad(V power, Real floor, const Logarithm& log) {
  if constexpr (OUTPUT == MAGNITUDE) return power > floor ? reciprocal_root(power) : V{};
  if constexpr (OUTPUT == LOG_POWER) return 2 * log_grad(power, log);
  return V{} + 2;
}

template <typename V>
INLINE V floored_magnitude(V power, Real floor) {
  return square_root(power < floor ? V{} + floor : power);
}

template <typename V>
INLINE V log_ratio(V a, V b) {
  return ten_log10(a / b) * (1 / DECIBELS_PER_NEPER);
}

template <typename V>
INLINE V absolute(V x) {
  return x < 0 ? -x : x;
}

template <typename V>
INLINE void add_distances(V (&sums)[SUMS], V first, V second, bool squares_logs) {
  const V difference = first - second, logs = log_ratio(first, second);
  sums[SQUARED_DIFFERENCE] += difference * difference;
  sums[ABSOLUTE_DIFFERENCE] += absolute(difference);
  sums[LOG_DISTANCE] += squares_logs ? logs * logs : absolute(logs);
  sums[FIRST_ENERGY] += first * first;
  sums[SECOND_ENERGY] += second * second;
}

// The gradients of a signal's sums, and from them that of one of its magnitudes.
template <typename V>
struct DistanceGrads {
  V squared_difference, absolute_difference, log_distance, own_energy;

  INLINE V of(V own, V other, bool squares_logs) const {
    const V difference = own - other, sign = difference > 0 ? V{} + 1 : difference < 0 ? V{} - 1 : V{};
    const V of_log = (squares_logs ? 2 * log_ratio(own, other) : sign) / own;
    const V of_squares = 2 * (squared_difference * difference + own_energy * own);
    return of_squares + absolute_difference * sign +
           (own > 0 ? log_distance * of_log : V{});  // A band may be empty.
  }
};
