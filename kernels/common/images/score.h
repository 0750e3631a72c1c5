// A patch's correlation with a template of mean 0 and norm 1, divided by the patch's own norm.
#pragma once

#include "common/maths/complex.h"

// gpudsp/_core/images/matching.py explains these two shares, under which a patch is flat.
constexpr double SUMS_ROUNDING = 0x1p-44;
constexpr Real PEAK_ROUNDING = sizeof(Real) == 4 ? 0x1p-22 : 0x1p-51;

struct Scoring {
  double per_pixel, per_peak;  // They are the reciprocals of a patch's count, and of the image's peak.

  // Returns the square of a patch's norm, in units of the peak, or zero if the patch is flat.
  INLINE Real variation(double sum, double squares) const {
    const double scale = per_peak * per_peak, value = (squares - sum * sum * per_pixel) * scale;
    const Real rounding = Real(squares * (SUMS_ROUNDING * scale)) + PEAK_ROUNDING * PEAK_ROUNDING;
    return Real(value) <= rounding ? 0 : Real(value);
  }

  template <typename V>
  INLINE V score(V correlation, V norm) const {
    const V value = correlation * Real(per_peak) / norm, one = V{} + 1;
    const V above = value < -one ? -one : value, within = above > one ? one : above;
    return norm == 0 ? V{} : within;
  }
};

INLINE Scoring scoring_of(int64 pixels, Real peak) { return {1. / pixels, peak <= 0 ? 1 : 1. / peak}; }
