// Stores that go round the cache, so that the lines that they replace are not read first. They suit only
// results that are too large to stay there. Other processors than x86 have plain stores here.
#pragma once

#include "cpu/base/lanes.h"

inline bool may_bypass_cache(const Real* target, int64 reals) {
  constexpr int64 LEAST_BYTES = 1 << 23;
  return reals * int64(sizeof(Real)) >= LEAST_BYTES &&
         reinterpret_cast<uintptr_t>(target) % VECTOR_BYTES == 0;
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

// Only after this do other threads see them.
INLINE void finish_bypassing() {
#ifdef __x86_64__
  asm volatile("sfence" ::: "memory");
#endif
}
