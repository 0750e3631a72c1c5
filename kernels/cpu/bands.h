// A sparse filter bank on LANES frames.
#pragma once

#include <algorithm>

#include "lanes.h"

// Band b has the terms from starts[b] on, for the bins from first_bins[b] on.
struct Bands {
  int64 count;  // zero for the bins themselves
  const Offset *first_bins, *starts;
  const Real* weights;
  const Offset* places;  // of values that lie in order, for as many as there are bands or bins

  template <typename Level>
  INLINE void sum(Level level, Lanes* sums) const {
    const Bands bank = *this;  // which the stores cannot alias
    for (int64 band = 0; band < bank.count; ++band) {
      Lanes total = {};
      for (int64 term = bank.starts[band], k = bank.first_bins[band]; term < bank.starts[band + 1];
           ++term, ++k)
        total += level(k) * bank.weights[term];
      sums[band] = total;
    }
  }

  // The transpose of `sum`.
  void spread(const Lanes* values, Lanes* bins, int64 bin_count) const {
    const Bands bank = *this;
    std::fill_n(bins, bin_count, Lanes{});
    for (int64 band = 0; band < bank.count; ++band) {
      const Lanes value = values[band];
      Lanes* bin = bins + bank.first_bins[band];
      for (int64 term = bank.starts[band], end = bank.starts[band + 1]; term < end; ++term)
        *bin++ += value * bank.weights[term];
    }
  }
};
