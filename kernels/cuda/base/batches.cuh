// A load takes hundreds of cycles, so a thread starts several before it waits for the first.
#pragma once

#include "common/maths/complex.h"

// Calls use(i, load(i)) in turn for i = first, first + step, ... below `end`, with BATCH loads in flight.
template <int BATCH, typename Index, typename Load, typename Use>
INLINE void in_batches(Index first, Index step, Index end, Load load, Use use) {
  ROLLED
  for (; first < end; first += BATCH * step) {
    decltype(load(first)) values[BATCH];
    // A batch that passes the end repeats its first load, which spares a branch round each.
    UNROLL
    for (int i = 0; i < BATCH; ++i) values[i] = load(first + i * step < end ? first + i * step : first);
    UNROLL
    for (int i = 0; i < BATCH; ++i)
      if (first + i * step < end) use(first + i * step, values[i]);
  }
}
