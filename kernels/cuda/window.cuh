// A window with one Factor for each point: the weights of two packed samples, or the same one twice.
#pragma once

#include "stockham.cuh"

class Window {
 public:
  INLINE explicit Window(const Factor* table) : table_(table) {}
  INLINE void hold(int slot, int j) { weights_.hold(slot, table_[j]); }
  INLINE Point apply(int slot, int j, Point value) const {
    return weigh(value, weights_.get(slot, table_[j]));
  }

 private:
  const Factor* const table_;
  Entries weights_;
};
