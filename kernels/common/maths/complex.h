// Complex arithmetic over a lane type V: a scalar on the GPU, a SIMD vector on the CPU.
#pragma once

#ifdef __CUDACC__
#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")
#else
#define INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define ROLLED
#endif

using Real = REAL;
using int64 = long long;

template <typename V>
struct alignas(2 * sizeof(V)) Complex {
  V re, im;
};

// A table entry: one complex number, the same for every lane.
using Factor = Complex<Real>;

template <typename V>
INLINE Complex<V> operator+(Complex<V> a, Complex<V> b) {
  return {a.re + b.re, a.im + b.im};
}

template <typename V>
INLINE Complex<V> operator-(Complex<V> a, Complex<V> b) {
  return {a.re - b.re, a.im - b.im};
}

template <typename V>
INLINE Complex<V> operator-(Complex<V> a) {
  return {-a.re, -a.im};
}

template <typename V, typename W>
INLINE Complex<V> operator*(Complex<V> a, Complex<W> b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

template <typename V>
INLINE Complex<V> operator*(Complex<V> a, Real scale) {
  return {a.re * scale, a.im * scale};
}

// Returns a b + c. On a GPU the compiler would fuse only some of the products.
template <typename V, typename W>
INLINE V multiply_add(V a, W b, V c) {
#ifdef __CUDACC__
  return fma(a, b, c);
#else
  return a * b + c;
#endif
}

template <typename V>
INLINE Complex<V> multiply_add(Complex<V> a, Real b, Complex<V> c) {
  return {multiply_add(a.re, b, c.re), multiply_add(a.im, b, c.im)};
}

template <typename V, typename W>
INLINE Complex<V> multiply_add(Complex<V> a, Complex<W> b, Complex<V> c) {
  return {multiply_add(a.re, b.re, multiply_add(a.im, -b.im, c.re)),
          multiply_add(a.re, b.im, multiply_add(a.im, b.re, c.im))};
}

// From a + b and a, this is a - b.
template <typename V>
INLINE V difference_from_sum(V sum, V a) {
  return -multiply_add(a, Real(-2), sum);
}

// Scales each part by its own factor: conjugation and scaling in one, or a window on two real samples.
template <typename V>
INLINE Complex<V> weigh(Complex<V> a, Factor weights) {
  return {a.re * weights.re, a.im * weights.im};
}

template <typename V>
INLINE Complex<V> conj(Complex<V> a) {
  return {a.re, -a.im};
}

// The forward transform of swapped points is their inverse transform, swapped.
template <typename V>
INLINE Complex<V> swap_parts(Complex<V> a) {
  return {a.im, a.re};
}

template <typename V>
INLINE Complex<V> times_minus_i(Complex<V> a) {
  return {a.im, -a.re};
}

template <typename V>
INLINE V squared_magnitude(Complex<V> a) {
  return a.re * a.re + a.im * a.im;
}

// A NaN on either side is passed on.
template <typename V>
INLINE V larger(V a, V b) {
  return (a > b) | (a != a) ? a : b;
}
