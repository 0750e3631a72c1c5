// Complex arithmetic over a lane type V: a scalar on the GPU, a SIMD vector on the CPU.
#pragma once

#ifdef __CUDACC__
#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#else
#define INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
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

// Scales each part by its own factor: conjugation and scaling in one, or a window on two real samples.
template <typename V>
INLINE Complex<V> weigh(Complex<V> a, Factor weights) {
  return {a.re * weights.re, a.im * weights.im};
}

template <typename V>
INLINE Complex<V> conj(Complex<V> a) {
  return {a.re, -a.im};
}

template <typename V>
INLINE Complex<V> times_minus_i(Complex<V> a) {
  return {a.im, -a.re};
}

template <typename V>
INLINE V squared_magnitude(Complex<V> a) {
  return a.re * a.re + a.im * a.im;
}
