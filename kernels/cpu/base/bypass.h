// Stores that go round the cache, so that the lines that they replace are not read first. They suit only
// results that are too large to stay there. Other processors than x86 have plain stores here.
#pragma once

#include <algorithm>

#include "cpu/base/lanes.h"

inline bool may_bypass_cache(int64 reals) {
  constexpr int64 LEAST_BYTES = 1 << 23;
  return reals * int64(sizeof(Real)) >= LEAST_BYTES;
}

// Returns whether it also pays to put longer rows together first, although the butterflies then wait for the
// copy. It does on AMD's processors with AVX-512. On Zen 3 it does not, and no other has been measured.
inline bool is_worth_staging(int64 row_reals, int64 rows) {
  constexpr int64 LONGEST_BYTES = 1 << 16;
#ifdef __x86_64__
  const bool suits = __builtin_cpu_is("amd") && __builtin_cpu_supports("avx512f");
#else
  const bool suits = false;
#endif
  return suits && row_reals * int64(sizeof(Real)) <= LONGEST_BYTES && may_bypass_cache(rows * row_reals);
}

INLINE void store_bypassing(Lanes& target, Lanes value) {
#if defined(__AVX__)
  asm volatile("vmovntps %1, %0" : "=m"(target) : "v"(value));
#elif defined(__x86_64__)
  asm volatile("movntps %1, %0" : "=m"(target) : "x"(value));
#else
  target = value;
#endif
}

// Only whole cache lines go round it.
inline void copy_bypassing(const Real* source, int64 count, Real* target) {
  constexpr int64 LINE = 64 / sizeof(Real);
  const int64 head = std::min<int64>(count, -reinterpret_cast<uintptr_t>(target) / sizeof(Real) % LINE);
  const int64 end = count - (count - head) % LINE;
  if (head) std::copy_n(source, head, target);
  for (int64 i = head; i < end; i += LANES)
    store_bypassing(lanes_at(target, i), load_unaligned<Lanes>(source + i));
  if (end < count) std::copy(source + end, source + count, target + end);
}

// Only after this do other threads see them.
INLINE void finish_bypassing() {
#ifdef __x86_64__
  asm volatile("sfence" ::: "memory");
#endif
}
