// The indices of a block that lie within a signal. One comparison in 32 bits tests each.
#pragma once

#include "common/maths/complex.h"

struct Range {
  int begin;
  unsigned count;

  INLINE Range(int64 first, int64 end)
      : begin(clamped(first)), count(max(clamped(end) - clamped(first), 0)) {}
  INLINE bool holds(int j) const { return unsigned(j - begin) < count; }

 private:
  static INLINE int clamped(int64 j) { return min(max(j, 0ll), 1ll << 30); }
};
