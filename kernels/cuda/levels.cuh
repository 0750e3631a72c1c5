// The GPU's side of the storers' levels.
#pragma once

#include "../common/complex.h"

INLINE float square_root(float x) { return sqrtf(x); }
INLINE double square_root(double x) { return sqrt(x); }
INLINE float ten_log10(float x) { return 3.0102999566f * __log2f(x); }
INLINE double ten_log10(double x) { return 10 * log10(x); }

#include "../common/levels.h"
