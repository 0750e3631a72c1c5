// A batch of items along two axes. gpudsp/_core/axes/items.py packs these structs.
#pragma once

#include "common/maths/complex.h"

struct ItemPlace {
  int64 source, filter, target;
};

struct BatchAxis {
  int64 count, source_stride, filter_stride, target_stride;
};

struct Items {
  BatchAxis outer, inner;

  INLINE int64 items() const { return outer.count * inner.count; }
  INLINE ItemPlace locate(int64 item) const {
    const int64 slow = item / inner.count, fast = item - slow * inner.count;
    return {slow * outer.source_stride + fast * inner.source_stride,
            slow * outer.filter_stride + fast * inner.filter_stride,
            slow * outer.target_stride + fast * inner.target_stride};
  }
};
