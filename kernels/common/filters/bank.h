// Overlap-save for several filters at once. gpudsp/_core/filters/bank_plan.py packs this struct.
#pragma once

#include "common/axes/line.h"
#include "common/maths/number.h"

// One block of one signal, with a share of the filters.
struct BankTask {
  int64 source, position;  // Its signal begins there, and its block at that sample.
  int64 filter;            // This is its first.
  // It stores `count` results of the block, from number `kept` on. Those of filter 0 would go to `target`.
  int64 kept, count, target;
};

struct BankBlocks {
  int64 signals, signal_stride;
  Line line;
  int64 blocks, hop, lead;  // A block gives `hop` outputs, after `lead` results that have wrapped round.
  int64 filters, share;     // A task takes a share of them.
  int64 step, outputs;      // One output in each step is stored, and a row has so many.
  int64 first_target, target_stride;
  Number exponent;  // Any powers are raised to it.

  INLINE int64 shares() const { return (filters + share - 1) / share; }
  INLINE int64 tasks() const { return signals * blocks * shares(); }

  INLINE BankTask task(int64 number) const {
    const int64 block = number / shares(), signal = block / blocks, start = block % blocks * hop;
    const int64 first = (start + step - 1) / step, end = (start + hop + step - 1) / step;
    return {signal * signal_stride,
            start - lead,
            number % shares() * share,
            lead + first * step - start,
            (end < outputs ? end : outputs) - first,
            first_target + signal * target_stride + first};
  }
};
