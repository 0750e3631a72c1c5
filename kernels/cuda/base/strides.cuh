// Contiguous memory needs no arithmetic for its addresses, but only if the compiler knows of it.
#pragma once

#include "common/maths/complex.h"

// Calls use(stride), with a constant if the stride is one.
template <typename Use>
INLINE void with_stride(int64 stride, Use use) {
  if (stride == 1) return use(1);
  use(stride);
}
