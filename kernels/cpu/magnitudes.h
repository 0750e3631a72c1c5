// The magnitudes that distances compare: those of LANES frames' bins, or their sums in bands.
#pragma once

#include "operations.h"

// Transforms loaded frames, and calls keep(k, bin) too. `bins` has room for the bins, even if it is not
// `values`.
template <typename Keep>
INLINE void measure_magnitudes(const Analysis& analysis, const Bands& bands, Real floor, Real* workspace,
                               Upcoming& upcoming, Lanes* bins, Lanes* values, Keep keep) {
  Lanes* const magnitudes = bands.count ? bins : values;
  analysis.fft->transform_real(workspace, upcoming, [=](int64 k, Point bin, Point&) {
    magnitudes[k] = floored_magnitude(squared_magnitude(bin), floor);
    keep(k, bin);
  });
  if (bands.count) bands.sum([=](int64 k) { return bins[k]; }, values);
}

inline void measure_magnitudes(const Analysis& analysis, const Bands& bands, Real floor, Real* workspace,
                               Upcoming& upcoming, Lanes* bins, Lanes* values) {
  measure_magnitudes(analysis, bands, floor, workspace, upcoming, bins, values, [](int64, Point) {});
}
