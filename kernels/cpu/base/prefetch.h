// Loading, transforming and storing take turns, so memory would idle while the butterflies run. Instead
// each butterfly asks for a few cache lines of what will be loaded or stored next.
#pragma once

#include <cstdint>

#include "cpu/base/lanes.h"

INLINE void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

// Returns how many rows of so many Reals lie far enough ahead to hide the wait for memory.
constexpr int64 rows_ahead(int64 reals) { return ceil_div(4096, reals * sizeof(Real)); }

class Prefetch {
 public:
  Prefetch() = default;
  Prefetch(const Real* begin, int64 reals)
      : next_(reinterpret_cast<uintptr_t>(begin)), end_(next_ + reals * sizeof(Real)) {}

  template <int LINES>
  INLINE void advance() {
    if (next_ >= end_) return;
    UNROLL
    for (int line = 0; line < LINES; ++line) prefetch(reinterpret_cast<void*>(next_ + line * LINE));
    next_ += LINES * LINE;
  }

 private:
  static constexpr uintptr_t LINE = 64;
  uintptr_t next_ = 0, end_ = 0;
};

struct Upcoming {
  Prefetch source, target;

  // A butterfly's share: a third of its bytes, since a transform has about three stages.
  template <int RADIX>
  INLINE void advance() {
    constexpr int LINES = ceil_div(RADIX * VECTOR_BYTES, 96);
    source.advance<LINES>();
    target.advance<LINES>();
  }
};
