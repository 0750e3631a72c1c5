// Where a convolution reads and writes. gpudsp/_core/plans/filtering.py packs these structs.
#pragma once

#include "line.h"

// Along one axis: output i is the sum over j < taps of h[j] x[first + i - j].
struct Extent {
  Line line;
  int64 taps, first, outputs, target_stride;

  // The earliest sample that an output needs.
  INLINE int64 origin(int64 output) const { return first + output - (taps - 1); }
};

struct ItemPlace {
  int64 source, filter, target;
};

struct Filtering {
  int64 count[2];  // two batch axes, the slower first
  ItemPlace stride[2];
  Extent y, x;  // signals have only x

  INLINE int64 items() const { return count[0] * count[1]; }
  INLINE ItemPlace locate(int64 item) const {
    const int64 outer = item / count[1], inner = item - outer * count[1];
    return {outer * stride[0].source + inner * stride[1].source,
            outer * stride[0].filter + inner * stride[1].filter,
            outer * stride[0].target + inner * stride[1].target};
  }
};

// Overlap-save: blocks of the FFT's length, `step` apart, of which the first taps - 1 results are dropped.
struct Blocks {
  int64 step, count, bin_stride;
};
