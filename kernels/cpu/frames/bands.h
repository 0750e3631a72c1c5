// A sparse filter bank on LANES frames.
#pragma once

#include <algorithm>

#include "cpu/base/lanes.h"

// A band has few terms, and each waits for the one before, so several bands are summed at once.
constexpr int BUNDLE = 4;

// Band b has a term for each bin from first_bins[b] on. Weights of zero give the bands of a bundle the same
// number of terms, and fill the last bundle.
struct Bands {
  int64 count;  // It is zero for the bins themselves.
  const Offset *first_bins, *widths;
  const Real* weights;   // They are [bundle][term][BUNDLE].
  const Offset* places;  // They place values that lie in order, as many as there are bands or bins.

  void sum(const Lanes* bins, Lanes* sums) const {
    sum(bins, [=](int64 band, Lanes total) { sums[band] = total; });
  }

  // Calls finish(band, its sum), which runs while the next bundle waits for its loads.
  template <typename Finish>
  void sum(const Lanes* bins, Finish finish) const {
    const Bands bank = *this;  // The stores cannot alias this copy.
    const Real* weight = bank.weights;
    for (int64 first = 0; first < bank.count; first += BUNDLE) {
      const Lanes* levels[BUNDLE];
      UNROLL
      for (int i = 0; i < BUNDLE; ++i) levels[i] = bins + bank.first_bins[first + i];
      Lanes totals[BUNDLE] = {};
      for (int64 term = 0, end = bank.widths[first / BUNDLE]; term < end; ++term, weight += BUNDLE) {
        UNROLL
        for (int i = 0; i < BUNDLE; ++i) totals[i] += levels[i][term] * weight[i];
      }
      UNROLL
      for (int i = 0; i < BUNDLE; ++i)
        if (first + i < bank.count) finish(first + i, totals[i]);
    }
  }

  // The transpose of `sum`.
  void spread(const Lanes* values, Lanes* bins, int64 bin_count) const {
    const Bands bank = *this;
    std::fill_n(bins, bin_count, Lanes{});
    const Real* weight = bank.weights;
    for (int64 band = 0; band < bank.count; ++band) {
      const int64 width = bank.widths[band / BUNDLE], place = band % BUNDLE;
      const Lanes value = values[band];
      Lanes* const own = bins + bank.first_bins[band];
      for (int64 term = 0; term < width; ++term) own[term] += value * weight[term * BUNDLE + place];
      if (place == BUNDLE - 1) weight += width * BUNDLE;
    }
  }
};
