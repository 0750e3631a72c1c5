// The magnitudes that distances compare: those of LANES frames' bins, or their sums in bands.
#pragma once

#include "cpu/frames/bands.h"
#include "cpu/frames/frames.h"
#include "cpu/frames/levels.h"

// Transforms loaded frames, and leaves them packed. `bins` has room for the bins, even if it is not `values`.
inline void measure_magnitudes(const Analysis& analysis, const Bands& bands, Real floor, Real* workspace,
                               Upcoming& upcoming, Lanes* bins, Lanes* values) {
  Lanes* const magnitudes = bands.count ? bins : values;
  analysis.fft->transform_real(workspace, upcoming, [=](int64 k, Point bin, Point&) {
    magnitudes[k] = floored_magnitude(squared_magnitude(bin), floor);
  });
  if (bands.count) bands.sum(bins, values);
}
