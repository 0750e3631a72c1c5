// Real transforms of even length n ride on a complex one of length n / 2, whose points pack the even and
// odd samples of one row. Two rows never share a transform: a NaN or a loud neighbour would leak.
#pragma once

#include "common/maths/complex.h"

// The values at k and at n / 2 - k.
template <typename V>
struct Mirrored {
  Complex<V> low, high;
};

// Bins of the real row from those of the packed one. The two bins add up to what the two points do, so one
// product serves both. `twiddle` is (1 - i exp(-2 pi i k / n)) / 2.
template <typename V>
INLINE Mirrored<V> unpack_bins(Complex<V> low, Complex<V> high, Factor twiddle) {
  const Complex<V> moved = (low - conj(high)) * twiddle;
  return {{high.re + moved.re, moved.im - high.im}, {low.re - moved.re, moved.im - low.im}};
}

// Points whose forward transform packs that of a Hermitian row, divided by PACKED_GAIN.
template <typename V>
INLINE Mirrored<V> pack_bins(Complex<V> low, Complex<V> high, Factor twiddle) {
  const Complex<V> moved = (low - conj(high)) * twiddle;
  return {low - moved, {high.re + moved.re, high.im - moved.im}};
}

constexpr Real PACKED_GAIN = 2;
