// Stores the hops of an overlap-add in a signal, and in the margins that stand for its border.
#pragma once

#include "common/frames/folding.h"
#include "cuda/frames/overlap_add.cuh"

// With RAGGED, the rest of a row that is longer than its signal gets the `fill`.
INLINE void store_hop(const OverlapAdder& adder, const PaddedGradient& result, int64 position,
                      int64 row_length, Real fill = 0) {
  if (position >= 0 && position + HOP <= result.length)
    return adder.each_finished([&](int i, Real sum) { (result.samples + position)[i] = sum; });
  adder.each_finished([&](int i, Real sum) {
    if (Real* const target = result.at(position + i)) *target = sum;
    if (RAGGED && position + i >= result.length && position + i < row_length)
      result.samples[position + i] = fill;
  });
}
