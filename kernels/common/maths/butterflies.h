// Forward DFTs of a few points held in registers. Every loop unrolls and every root becomes a constant.
#pragma once

#include "common/maths/complex.h"

// cos(x) for first = 0 and sin(x) / x for first = 1, by Horner's rule, for |x| <= pi / 4.
constexpr double taylor(double x, int first) {
  double sum = 1;
  for (int term = 20 + first; term > 1; term -= 2) sum = 1 - sum * x * x / (term * (term - 1));
  return sum;
}

// cos(2 pi k / n), reduced to the first octant in integers so that no accuracy is lost.
constexpr double cos_of_turns(int k, int n) {
  constexpr double TURN = 6.283185307179586476925;
  k %= n;
  if (2 * k > n) k = n - k;
  if (4 * k > n) return -cos_of_turns(n - 2 * k, 2 * n);
  if (8 * k <= n) return taylor(TURN * k / n, 0);
  const double complement = TURN * (n - 4 * k) / (4 * n);
  return complement * taylor(complement, 1);
}

template <int N>
struct UnitCircle {
  Real cos[N] = {}, sin[N] = {}, tan[N] = {};
  constexpr UnitCircle() {
    for (int k = 0; k < N; ++k) {
      const double cosine = cos_of_turns(k, N), sine = cos_of_turns(4 * k + 3 * N, 4 * N);
      cos[k] = Real(cosine);
      sin[k] = Real(sine);
      if (cosine != 0) tan[k] = Real(sine / cosine);
    }
  }
};

// A butterfly's input that has yet to be multiplied by a constant.
template <typename V>
struct Scaled {
  Complex<V> value;
  Real scale;
};

// Returns a exp(-2 pi i k / N) as cos (1 - i tan) a, so that the cosine fuses with the butterfly's additions.
template <int N, typename V>
INLINE Scaled<V> rotate(Complex<V> a, int k) {
  constexpr UnitCircle<N> circle;
  if (k == 0) return {a, 1};
  if (4 * k == N) return {times_minus_i(a), 1};
  const Real tan = circle.tan[k];
  return {{multiply_add(a.im, tan, a.re), multiply_add(a.re, -tan, a.im)}, circle.cos[k]};
}

constexpr int first_factor(int n) {
  if (n > 4 && n % 4 == 0) return 4;
  int factor = 2;
  while (factor < n && n % factor != 0) ++factor;
  return factor;
}

// A butterfly's input that has yet to be multiplied by a twiddle. Known at compile time, a twiddle
// that is one or zero saves its arithmetic.
template <typename V>
struct Twiddled {
  Complex<V> value;
  Factor twiddle;
  bool is_one, is_zero;
};

template <typename V>
INLINE Complex<V> product(Complex<V> x) {
  return x;
}

template <typename V>
INLINE Complex<V> product(Scaled<V> x) {
  return x.scale == 1 ? x.value : x.value * x.scale;
}

template <typename V>
INLINE Complex<V> product(Twiddled<V> x) {
  if (x.is_zero) return {};
  return x.is_one ? x.value : x.value * x.twiddle;
}

template <typename V>
INLINE void add_and_subtract(Complex<V> a, Complex<V> b, Complex<V> (&y)[2]) {
  y[0] = a + b;
  y[1] = a - b;
}

template <typename V>
INLINE void add_and_subtract(Complex<V> a, Scaled<V> b, Complex<V> (&y)[2]) {
  if (b.scale == 1) return add_and_subtract(a, b.value, y);
  y[0] = multiply_add(b.value, b.scale, a);
  y[1] = multiply_add(b.value, -b.scale, a);
}

// Six fused operations, where a product, a sum and a difference would take eight.
template <typename V>
INLINE void add_and_subtract(Complex<V> a, Twiddled<V> b, Complex<V> (&y)[2]) {
  if (b.is_one) return add_and_subtract(a, b.value, y);
  if (b.is_zero) {
    y[0] = y[1] = a;
    return;
  }
  y[0] = multiply_add(b.value, b.twiddle, a);
  y[1] = {difference_from_sum(y[0].re, a.re), difference_from_sum(y[0].im, a.im)};
}

// It takes input j from source(j), as a Complex, Scaled or Twiddled, and calls finish(k, bin k). Every input
// is taken before the first bin is finished. Both happen as late or as early as they can: with few registers,
// a value that waits is spilled.
template <int N, typename Source, typename Finish>
INLINE void butterfly(Source source, Finish finish);

// `x` may be `y`.
template <int N, typename Input, typename V>
INLINE void butterfly(const Input (&x)[N], Complex<V> (&y)[N]) {
  butterfly<N>([&](int j) { return x[j]; }, [&](int k, Complex<V> bin) { y[k] = bin; });
}

template <int N, typename V>
INLINE void butterfly(Complex<V> (&x)[N]) {
  butterfly(x, x);
}

// Bins k and N - k share their cosine and sine sums, which halves the products.
template <int N, typename Source, typename Finish>
INLINE void odd_prime_butterfly(Source source, Finish finish) {
  using Value = decltype(product(source(0)));
  constexpr UnitCircle<N> circle;
  constexpr int HALF = N / 2;
  Value sums[HALF], differences[HALF];
  UNROLL
  for (int j = 1; j <= HALF; ++j) {
    const Value low = product(source(j)), high = product(source(N - j));
    sums[j - 1] = low + high;
    differences[j - 1] = low - high;
  }
  const Value first = product(source(0));
  Value total = first;
  UNROLL
  for (int j = 0; j < HALF; ++j) total = total + sums[j];
  finish(0, total);
  UNROLL
  for (int k = 1; k <= HALF; ++k) {
    // The first sine is taken out of its sum, and fuses with the last additions.
    Value even = multiply_add(sums[0], circle.cos[k], first), odd = differences[0];
    UNROLL
    for (int j = 2; j <= HALF; ++j) {
      even = multiply_add(sums[j - 1], circle.cos[j * k % N], even);
      odd = multiply_add(differences[j - 1], circle.sin[j * k % N] / circle.sin[k], odd);
    }
    finish(k, multiply_add(times_minus_i(odd), circle.sin[k], even));
    finish(N - k, multiply_add(times_minus_i(odd), -circle.sin[k], even));
  }
}

// The multiple of `factor` that leaves one when divided by `modulus`, with which it is coprime.
constexpr int unit_multiple(int factor, int modulus) {
  int multiple = factor;
  while (multiple % modulus != 1) multiple += factor;
  return multiple;
}

// Cooley-Tukey on an A x B grid, or Good-Thomas, which needs no rotations, when A and B are coprime.
template <int A, int B, typename Source, typename Finish>
INLINE void composite_butterfly(Source source, Finish finish) {
  using Value = decltype(product(source(0)));
  constexpr int N = A * B;
  constexpr bool COPRIME = B % first_factor(A) != 0;
  constexpr int ROW_STEP = COPRIME ? unit_multiple(B, A) : 1, COLUMN_STEP = COPRIME ? unit_multiple(A, B) : A;
  decltype(rotate<N>(Value(), 0)) rotated[A][B];
  UNROLL
  for (int b = 0; b < B; ++b)
    butterfly<A>([&](int a) { return source(COPRIME ? (a * B + b * A) % N : a * B + b); },
                 [&](int a, Value bin) { rotated[a][b] = rotate<N>(bin, COPRIME ? 0 : a * b); });
  UNROLL
  for (int a = 0; a < A; ++a)
    butterfly<B>([&](int b) { return rotated[a][b]; },
                 [&](int b, Value bin) { finish((a * ROW_STEP + b * COLUMN_STEP) % N, bin); });
}

template <int N, typename Source, typename Finish>
INLINE void butterfly(Source source, Finish finish) {
  if constexpr (N == 1) {
    finish(0, product(source(0)));
  } else if constexpr (N == 2) {
    const auto first = product(source(0));
    decltype(product(first)) bins[2];
    add_and_subtract(first, source(1), bins);
    finish(0, bins[0]), finish(1, bins[1]);
  } else if constexpr (first_factor(N) < N) {
    composite_butterfly<first_factor(N), N / first_factor(N)>(source, finish);
  } else {
    odd_prime_butterfly<N>(source, finish);
  }
}
