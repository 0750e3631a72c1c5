// Per-channel energy normalisation. Include it after the target's elementwise functions.
#pragma once

#include "common/axes/items.h"
#include "common/maths/number.h"

// gpudsp/_core/music/plan.py packs this struct, and gives the formula. The items are rows, and their
// "filters" are the reference.
struct EnergyNormalization : Items {
  int64 frames, source_step, reference_step, target_step, state_stride;
  int64 compresses;  // If it is zero, the smoothed reference itself is stored.
  Number share, gain, eps, bias, power;
  Number offset;  // It is bias ** power.

  // The result takes three steps. Each is a long chain, and on a CPU more of them overlap in separate sweeps.
  template <typename V>
  INLINE V log_gain(V smoothed) const {
    return -gain.value() * elementwise::log(eps.value() + smoothed);
  }

  template <typename V>
  static INLINE V divide(V value, V log_gain) {
    return value * elementwise::exp(log_gain);
  }

  // No form takes the offset from a nearly equal number, which would lose the digits of a small result.
  template <typename V>
  INLINE V compress(V divided) const {
    namespace e = elementwise;
    if (power.value() == 0) return e::log1p(divided);
    if (bias.value() == 0) return e::exp(power.value() * e::log(divided));
    if (power.value() == Real(0.5))
      return e::divide(divided, e::sqrt(divided + bias.value()) + offset.value());
    const V growth = power.value() * e::log1p(divided / bias.value());
    const V near_zero = growth * e::series<e::IS_SINGLE ? 8 : 15>(growth, e::OverFactorials<1, 1>());
    return offset.value() * (e::abs(growth) < Real(0.5) ? near_zero : e::exp(growth) - 1);
  }
};
