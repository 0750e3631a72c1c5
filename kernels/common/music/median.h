// A running median, by a sorted window that changes with no branches.
#pragma once

#include "common/axes/items.h"
#include "common/axes/line.h"

// gpudsp/_core/music/plan.py packs this struct. Output i is the median from i - size / 2 on.
struct RunningMedian : Items {
  Line line;
  int64 size;
};

// A NaN has no place in an order, and would never leave the window.
template <typename V>
INLINE V ordered(V value, V infinite) {
  return value == value ? value : infinite;
}

// Takes `old` from a sorted window, and puts `fresh` in. The window starts full of the infinite value.
template <typename V>
INLINE void replace_sorted(V* window, int size, V old, V fresh, V infinite) {
  V lower = -infinite, own = window[0];
#ifdef __CUDACC__
  UNROLL
#endif
  for (int i = 0; i + 1 < size; ++i) {
    const V next = window[i + 1], upper = own < old ? own : next, least = upper < fresh ? upper : fresh;
    window[i] = lower > least ? lower : least;
    lower = upper, own = next;
  }
  window[size - 1] = lower > fresh ? lower : fresh;
}
