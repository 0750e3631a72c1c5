// Recursive filters: a cascade of sections in transposed direct form II. gpudsp/_core/iir/plan.py
// packs the struct.
//
// A long row is cut into segments that run side by side. Each first runs from rest, to find what its samples
// add to the state. The true states are then carried from segment to segment, and each runs again from its
// own.
#pragma once

#include "common/filters/filtering.h"

struct Recursion {
  Filtering filtering;  // An item's `filter` place is that of its state.
  int64 sections, order;
  int64 has_states, state_stride;  // States are read at the start, and replaced at the end.
  int64 segment, segments;         // The last segment may be shorter.
};

// One sample through one section, whose coefficients are b[0], and then each b[i] and -a[i].
template <typename Value, typename Coefficient>
INLINE Value through_section(Value x, const Coefficient* coefficients, Value* state, int order) {
  const Value y = multiply_add(x, coefficients[0], state[0]);
  for (int i = 1; i < order; ++i)
    state[i - 1] = multiply_add(y, coefficients[2 * i], multiply_add(x, coefficients[2 * i - 1], state[i]));
  state[order - 1] = multiply_add(y, coefficients[2 * order], x * coefficients[2 * order - 1]);
  return y;
}

// A number with twice the digits. With poles near the unit circle, carrying a state sums large terms that
// nearly cancel, and in plain precision that would be far less accurate than running the filter.
struct alignas(2 * sizeof(Real)) Wide {
  Real high, low;
};

#ifndef __CUDACC__
using std::fma;
#endif

// The compiler must not fuse it into a later sum.
INLINE Real rounded_product(Real a, Real b) {
#ifdef __CUDACC__
  return sizeof(Real) == 4 ? __fmul_rn(a, b) : __dmul_rn(a, b);
#else
  const volatile Real product = a * b;
  return product;
#endif
}

// One part of the state after a segment: a row of the transition times the state before, plus what was added.
// The row's entries lie `stride` apart.
INLINE Wide carried(const Wide* row, const Wide* state, int size, Wide added, int stride = 1) {
  Real sum = added.high, error = added.low;
  for (int i = 0; i < size; ++i) {
    const Wide a = row[i * stride], b = state[i];
    const Real product = rounded_product(a.high, b.high), next = sum + product, taken = next - sum;
    error += (sum - (next - taken)) + (product - taken);
    error += fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high);
    sum = next;
  }
  const Real high = sum + error;
  return {high, error - (high - sum)};
}
