// Forward DFTs of a few points held in registers. Every loop unrolls and every root becomes a constant.
#pragma once

#include "complex.h"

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
  Real cos[N] = {}, sin[N] = {};
  constexpr UnitCircle() {
    for (int k = 0; k < N; ++k) {
      cos[k] = Real(cos_of_turns(k, N));
      sin[k] = Real(cos_of_turns(4 * k + 3 * N, 4 * N));
    }
  }
};

// a exp(-2 pi i k / N). Multiples of an eighth of a turn need no full product.
template <int N, typename V>
INLINE Complex<V> rotate(Complex<V> a, int k) {
  constexpr UnitCircle<N> circle;
  if (k == 0) return a;
  if (4 * k == N) return times_minus_i(a);
  if (8 * k == N) return (a + times_minus_i(a)) * circle.sin[k];
  if (8 * k == 3 * N) return (times_minus_i(a) - a) * circle.sin[k];
  return a * Factor{circle.cos[k], -circle.sin[k]};
}

constexpr int first_factor(int n) {
  if (n > 4 && n % 4 == 0) return 4;
  int factor = 2;
  while (factor < n && n % factor != 0) ++factor;
  return factor;
}

template <int N, typename V>
INLINE void butterfly(Complex<V> (&x)[N]);

// Bins k and N - k share their cosine and sine sums, which halves the products.
template <int N, typename V>
INLINE void odd_prime_butterfly(Complex<V> (&x)[N]) {
  constexpr UnitCircle<N> circle;
  constexpr int HALF = N / 2;
  const Complex<V> first = x[0];
  Complex<V> sums[HALF], differences[HALF];
  UNROLL
  for (int j = 1; j <= HALF; ++j) {
    sums[j - 1] = x[j] + x[N - j];
    differences[j - 1] = x[j] - x[N - j];
    x[0] = x[0] + sums[j - 1];
  }
  UNROLL
  for (int k = 1; k <= HALF; ++k) {
    Complex<V> even = first + sums[0] * circle.cos[k], odd = differences[0] * circle.sin[k];
    UNROLL
    for (int j = 2; j <= HALF; ++j) {
      even = even + sums[j - 1] * circle.cos[j * k % N];
      odd = odd + differences[j - 1] * circle.sin[j * k % N];
    }
    x[k] = even + times_minus_i(odd);
    x[N - k] = even - times_minus_i(odd);
  }
}

// Cooley-Tukey on an A x B grid, or Good-Thomas, which needs no rotations, when A and B are coprime.
template <int A, int B, typename V>
INLINE void composite_butterfly(Complex<V> (&x)[A * B]) {
  constexpr int N = A * B;
  constexpr bool COPRIME = B % first_factor(A) != 0;
  Complex<V> grid[A][B];
  UNROLL
  for (int b = 0; b < B; ++b) {
    Complex<V> column[A];
    UNROLL
    for (int a = 0; a < A; ++a) column[a] = x[COPRIME ? (a * B + b * A) % N : a * B + b];
    butterfly(column);
    UNROLL
    for (int a = 0; a < A; ++a) grid[a][b] = COPRIME ? column[a] : rotate<N>(column[a], a * b);
  }
  UNROLL
  for (int a = 0; a < A; ++a) butterfly(grid[a]);
  UNROLL
  for (int k = 0; k < N; ++k) x[k] = grid[k % A][COPRIME ? k % B : k / A];
}

template <int N, typename V>
INLINE void butterfly(Complex<V> (&x)[N]) {
  if constexpr (N == 2) {
    const Complex<V> difference = x[0] - x[1];
    x[0] = x[0] + x[1];
    x[1] = difference;
  } else if constexpr (first_factor(N) < N) {
    composite_butterfly<first_factor(N), N / first_factor(N)>(x);
  } else if constexpr (N > 1) {
    odd_prime_butterfly(x);
  }
}
