// The GPU's side of a frame function's elementwise nodes. Single precision takes the hardware's own
// approximations, which are good to a unit or two in the last place.
#pragma once

#include "common/maths/complex.h"

INLINE Real infinity() { return __int_as_float(0x7f800000); }

namespace elementwise {

INLINE float square_root(float x) {
  asm("sqrt.approx.ftz.f32 %0, %0;" : "+f"(x));
  return x;
}
INLINE float quotient(float a, float b) { return __fdividef(a, b); }
INLINE float rounded(float x) { return rintf(x); }
INLINE float natural_logarithm(float x) { return __logf(x); }

// The rounding of the exponent's product is put back, or it would cost digits.
INLINE float exponential(float x) {
  constexpr float LOG2_E = 1.44269502f, ITS_ERROR = 1.925963e-8f, LN_2 = 0.69314718f, LARGEST = 200;
  const float bounded = x > LARGEST ? LARGEST : x < -LARGEST ? -LARGEST : x, octaves = bounded * LOG2_E;
  const float lost = fmaf(bounded, ITS_ERROR, fmaf(bounded, LOG2_E, -octaves));
  return exp2f(octaves) * fmaf(lost, LN_2, 1);
}

INLINE double square_root(double x) { return ::sqrt(x); }
INLINE double quotient(double a, double b) { return a / b; }
INLINE double rounded(double x) { return rint(x); }
INLINE double natural_logarithm(double x) { return ::log(x); }
INLINE double exponential(double x) { return ::exp(x); }

}  // namespace elementwise

#include "common/functions/elementwise.h"
