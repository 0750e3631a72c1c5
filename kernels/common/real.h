// Real transforms of even length n ride on a complex one of length n / 2, whose points pack the even and
// odd samples of one row. Two rows never share a transform: a NaN or a loud neighbour would leak.
#pragma once

#include "complex.h"

// The values at k and at n / 2 - k.
template <typename V>
struct Mirrored {
  Complex<V> low, high;
};

// Bins of the real row from those of the packed one. `twiddle` is -i exp(-2 pi i k / n) / 2.
template <typename V>
INLINE Mirrored<V> unpack_bins(Complex<V> low, Complex<V> high, Factor twiddle) {
  const Complex<V> even = (low + conj(high)) * Real(0.5), odd = (low - conj(high)) * twiddle;
  return {even + odd, {even.re - odd.re, odd.im - even.im}};
}

// Points whose forward transform packs that of a Hermitian row, divided by PACKED_GAIN.
template <typename V>
INLINE Mirrored<V> pack_bins(Complex<V> low, Complex<V> high, Factor twiddle) {
  return unpack_bins(low, high, -twiddle);
}

constexpr Real PACKED_GAIN = 2;
