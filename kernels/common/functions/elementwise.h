// The elementwise nodes of a frame function's graph, on a lane type V. Each has its node's name.
//
// Include it after the target's square_root, quotient, rounded, natural_logarithm and exponential.
#pragma once

#include "common/maths/complex.h"

namespace elementwise {

constexpr bool IS_SINGLE = sizeof(Real) == 4;
constexpr double PI = 3.14159265358979323846;

template <typename V>
INLINE V filled(double value) {
  return Real(value) - V{};
}

// The sum of x^k coefficient(k), for k from FIRST up to TERMS.
template <int TERMS, int FIRST = 0, typename V, typename Coefficient>
INLINE V series(V x, Coefficient coefficient) {
  constexpr Real OWN = Real(coefficient(FIRST));
  if constexpr (FIRST + 1 == TERMS)
    return filled<V>(OWN);
  else
    return OWN + x * series<TERMS, FIRST + 1>(x, coefficient);
}

// These are the coefficients 1 / (FIRST + STEP k)! and 1 / (2 k + 1).
template <int FIRST, int STEP>
struct OverFactorials {
  INLINE constexpr double operator()(int k) const {
    double result = 1;
    for (int i = 2; i <= FIRST + STEP * k; ++i) result /= i;
    return result;
  }
};
struct OverOddNumbers {
  INLINE constexpr double operator()(int k) const { return 1.0 / (2 * k + 1); }
};

#define OF_ONE(name)    \
  template <typename V> \
  INLINE V name(V a)
#define OF_TWO(name)    \
  template <typename V> \
  INLINE V name(V a, V b)

OF_ONE(copy) { return a; }
OF_ONE(negate) { return -a; }
OF_ONE(abs) { return a < 0 ? -a : a; }
OF_ONE(sqrt) { return square_root(a); }
OF_ONE(exp) { return exponential(a); }
OF_ONE(log) { return natural_logarithm(a); }

// Near zero it is 2 atanh(a / (2 + a)), since adding one would lose the digits.
OF_ONE(log1p) {
  const V ratio = quotient(a, 2 + a);
  const V small = 2 * ratio * series<IS_SINGLE ? 4 : 10>(ratio * ratio, OverOddNumbers());
  return abs(a) < Real(0.25) ? small : natural_logarithm(1 + a);
}

OF_ONE(tanh) {
  const V twice = 2 * abs(a), less_one = twice * series<IS_SINGLE ? 8 : 15>(twice, OverFactorials<1, 1>());
  const V size = twice < Real(0.5) ? quotient(less_one, less_one + 2)
                                   : 1 - quotient(filled<V>(2), exponential(twice) + 1);
  return a < 0 ? -size : size;
}

// Returns 1 for an even whole number, and -1 for an odd one.
OF_ONE(parity_sign) { return a == 2 * rounded(a / 2) ? filled<V>(1) : filled<V>(-1); }

// Returns sin(a - b pi), where that lies within a quarter turn. Pi comes in parts whose products are exact.
OF_TWO(reduced_sine) {
  constexpr double FIRST = IS_SINGLE ? 3.140625 : 3.14159262180328369140625;
  constexpr double SECOND = IS_SINGLE ? 9.67502593994140625e-4 : 3.17865094245917134685441851616e-8;
  constexpr double THIRD = IS_SINGLE ? 1.509957990978376432e-7 : 1.22464679914735317723e-16;
  const V rest = a - b * Real(FIRST) - b * Real(SECOND) - b * Real(THIRD);
  // An angle whose own rounding is a turn or more has no sine to speak of, but the result must stay bounded.
  const V bounded = abs(rest) > 2 ? V{} : rest;
  return bounded * series<IS_SINGLE ? 7 : 12>(-bounded * bounded, OverFactorials<1, 2>());
}

OF_ONE(sin) {
  const V half_turns = rounded(a * Real(1 / PI));
  return parity_sign(half_turns) * reduced_sine(a, half_turns);
}

OF_ONE(cos) {
  const V half_turns = rounded(a * Real(1 / PI) + Real(0.5));
  return parity_sign(half_turns) * reduced_sine(a, half_turns - Real(0.5));
}

OF_TWO(add) { return a + b; }
OF_TWO(subtract) { return a - b; }
OF_TWO(multiply) { return a * b; }
OF_TWO(divide) { return quotient(a, b); }
OF_TWO(chain) { return (a == 0) | (b == 0) ? V{} : a * b; }
OF_TWO(squares) { return a * a + b * b; }

OF_TWO(pow) {
  const V size = exponential(b * natural_logarithm(abs(a)));
  const V sign_if_negative = b == rounded(b) ? parity_sign(b) : natural_logarithm(filled<V>(-1));
  return b == 0 ? filled<V>(1) : a < 0 ? size * sign_if_negative : size;
}

// Returns the angle of a + i b. The series is for the arc tangent within a sixteenth of a turn.
OF_TWO(angle) {
  const auto is_steep = abs(b) > abs(a);
  const V low = is_steep ? abs(a) : abs(b), high = is_steep ? abs(b) : abs(a);
  const auto is_near_diagonal = low > Real(0.41421356237) * high;
  const V slope = quotient(is_near_diagonal ? low - high : low, is_near_diagonal ? low + high : high);
  const V arc = slope * series<IS_SINGLE ? 9 : 21>(-slope * slope, OverOddNumbers());
  const V in_octant = (high == 0) & (low == 0) ? V{} : is_near_diagonal ? arc + Real(PI / 4) : arc;
  const V in_quadrant = is_steep ? Real(PI / 2) - in_octant : in_octant;
  const V size = a < 0 ? Real(PI) - in_quadrant : in_quadrant;
  return b < 0 ? -size : size;
}

// As in NumPy, a NaN on either side is passed on.
OF_TWO(minimum) { return (a < b) | (a != a) ? a : b; }
OF_TWO(maximum) { return larger(a, b); }

OF_TWO(less) { return a < b ? filled<V>(1) : V{}; }
OF_TWO(less_equal) { return a <= b ? filled<V>(1) : V{}; }
OF_TWO(equal) { return a == b ? filled<V>(1) : V{}; }

template <typename V>
INLINE V where(V holds, V a, V b) {
  return holds != 0 ? a : b;
}

#undef OF_ONE
#undef OF_TWO

}  // namespace elementwise
