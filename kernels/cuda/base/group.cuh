// Neighbouring values that move in one access.
#pragma once

#include "common/maths/complex.h"

constexpr int GROUP = 16 / sizeof(Real);

struct alignas(16) Group {
  Real values[GROUP];
};

INLINE Real add_products(Real sum, Group a, Group b) {
  UNROLL
  for (int i = 0; i < GROUP; ++i) sum += a.values[i] * b.values[i];
  return sum;
}
