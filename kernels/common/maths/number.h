// A number that the host gives in both precisions. gpudsp/_core/targets/structs.py packs it.
#pragma once

#include "common/maths/complex.h"

// Most GPUs convert a double 32 or 64 times more slowly than they multiply floats.
struct Number {
  double wide;
  float narrow, unused;

  INLINE Real value() const {
    if constexpr (sizeof(Real) == sizeof(float)) return narrow;
    return Real(wide);
  }
};
