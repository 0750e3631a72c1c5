// A window with one Factor for each point: the weights of two packed samples, or the same one twice.
//
// The host makes such a table, unless there is a WINDOW_LENGTH. The window is then the caller's own array of
// so many samples, which begins WINDOW_START into the frame.
#pragma once

#include "cuda/base/stockham.cuh"

class Window {
 public:
  INLINE explicit Window(const Factor* table) : table_(table) {}
  INLINE void hold(int slot, int j) { weights_.hold(slot, at(j)); }
  INLINE Point apply(int slot, int j, Point value) const { return weigh(value, weights_.get(slot, at(j))); }

 private:
  INLINE Factor at(int j) const {
    if constexpr (WINDOW_LENGTH == 0) return table_[j];
    return POINTS == N ? Factor{sample(j), sample(j)} : Factor{sample(2 * j), sample(2 * j + 1)};
  }

  INLINE Real sample(int i) const {
    const bool is_within = WINDOW_LENGTH == N || (i >= WINDOW_START && i < WINDOW_START + WINDOW_LENGTH);
    return is_within ? reinterpret_cast<const Real*>(table_)[i - WINDOW_START] : 0;
  }

  const Factor* const table_;
  Entries weights_;
};
