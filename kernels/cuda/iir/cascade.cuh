// A cascade whose state a thread holds in its registers.
#pragma once

#include "common/iir/recursion.h"

using Value = VALUE;
constexpr int HELD = SECTIONS * ORDER;

// It is a kernel's argument, so its coefficients take no registers and no loads.
struct Cascade {
  Value coefficients[SECTIONS][2 * ORDER + 1];

  INLINE Value filtered(Value x, Value (&state)[HELD]) const {
    UNROLL
    for (int i = 0; i < SECTIONS; ++i) x = through_section(x, coefficients[i], state + ORDER * i, ORDER);
    return x;
  }
};
