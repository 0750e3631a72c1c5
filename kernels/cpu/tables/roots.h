// Roots of unity, a vector at a time. They are computed in double precision, from integers that are reduced
// exactly, as gpudsp/_core/maths/twiddles.py does for the other backends.
#pragma once

#include <algorithm>

#include "cpu/base/lanes.h"

using Roots = Complex<Doubles>;

INLINE Doubles counting_from(double first) {
  Doubles values;
  for (int lane = 0; lane < LANES; ++lane) values[lane] = lane;
  return values + first;
}

// Returns exp(-2 pi i k / n). The whole turns are dropped exactly if k and n are integers below 2^50.
Roots roots(Doubles k, double n);

INLINE Point narrowed(Roots values) { return {narrowed(values.re), narrowed(values.im)}; }

// Sets entry k to value(k) for each k below `count`. The entries lie `pitch` apart.
template <typename Value>
INLINE void fill_factors(Factor* table, int64 count, int64 pitch, Value value) {
  for (int64 first = 0; first < count; first += LANES) {
    const Point values = narrowed(value(counting_from(first)));
    for (int lane = 0, live = std::min<int64>(LANES, count - first); lane < live; ++lane)
      table[(first + lane) * pitch] = {values.re[lane], values.im[lane]};
  }
}
