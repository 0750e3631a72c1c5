// Where a convolution reads and writes. gpudsp/_core/filters/plan.py packs these structs.
#pragma once

#include "common/axes/items.h"
#include "common/axes/line.h"

// Along one axis, output i is the sum over j < taps of h[j] x[first + i - j].
struct Extent {
  Line line;
  int64 taps, first, outputs, target_stride;
  int64 skips_zeros;  // A tap of zero makes no term, so no NaN passes through it.

  // The earliest sample that an output needs.
  INLINE int64 origin(int64 output) const { return first + output - (taps - 1); }
  INLINE bool reads(int64 position) const { return pad_position(line, position).weight != 0; }
  INLINE bool skips(Real tap) const { return skips_zeros && tap == 0; }
};

struct Filtering : Items {
  Extent y, x;  // Signals have only x.

  // An output without the terms that lie on zeros beyond the ends, which a tap that is not finite would turn
  // into NaN. sample(i, j) is what the tap i rows and j columns from the last one meets.
  template <typename Sample>
  INLINE Real sum_without_zeros(const Real* taps, int64 row, int64 column, Sample sample) const {
    Real sum = 0;
    const Real* tap = taps + y.taps * x.taps - 1;
    ROLLED
    for (int64 i = 0; i < y.taps; ++i) {
      ROLLED
      for (int64 j = 0; j < x.taps; ++j, --tap)
        if (y.reads(y.origin(row) + i) && x.reads(x.origin(column) + j) && !x.skips(*tap))
          sum += *tap * sample(i, j);
    }
    return sum;
  }
};

// Overlap-save: blocks of the FFT's length, `step` apart, of which the first taps - 1 results are dropped.
struct Blocks {
  int64 step, count, bin_stride;
};
