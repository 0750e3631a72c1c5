// Sums and extremes over a vector of `count` values. read(i) gives the LANES values from number i on.
#pragma once

#include <functional>

#include "cpu/base/shuffles.h"
#include "cpu/functions/primitives.h"

// Calls take(chain, values) for all the values. The lanes past their end get the `filler`.
template <int CHAINS, typename Read, typename Take>
INLINE void in_chains(size_t count, Real filler, Read read, Take take) {
  size_t i = 0;
  for (; i + CHAINS * LANES <= count; i += CHAINS * LANES) {
    UNROLL
    for (int chain = 0; chain < CHAINS; ++chain) take(chain, read(i + chain * LANES));
  }
  for (; i + LANES <= count; i += LANES) take(0, read(i));
  Lanes numbers = {};
  for (int lane = 0; lane < LANES; ++lane) numbers[lane] = lane;
  if (i < count) take(CHAINS - 1, numbers < Real(int(count - i)) ? read(i) : filler - Lanes{});
}

// Moves each lane up by BY, with zeros below.
template <int BY>
struct LanesUp {
  static constexpr int source(int lane) { return lane < BY ? LANES : lane - BY; }
};

template <typename Read>
INLINE Real sum_of(size_t count, Read read) {
  Lanes sums[4] = {};
  in_chains<4>(count, 0, read, [&](int chain, Lanes values) { sums[chain] += values; });
  return sum_of_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

// Returns the greatest value, or with a SIGN of -1 the least. A NaN is passed on.
template <int SIGN, typename Read>
INLINE Real extreme_of(size_t count, Read read) {
  constexpr Real WORST = -SIGN * std::numeric_limits<Real>::infinity();
  const auto better = [](Lanes a, Lanes b) { return (SIGN > 0 ? a > b : a < b) ? a : b; };
  Lanes best[2] = {WORST - Lanes{}, WORST - Lanes{}};
  Bits spoilt = {};
  in_chains<2>(count, WORST, read, [&](int chain, Lanes values) {
    best[chain] = better(values, best[chain]), spoilt |= Bits(values != values);
  });
  // All ones are the bits of a NaN.
  return across_lanes(better(best[0], best[1]), better) + sum_of_lanes(Lanes(spoilt));
}

// Ordinary values need no logarithm each. Their exponents add up, and their mantissas multiply.
template <typename Read>
INLINE Real sum_of_logarithms(size_t count, Read read) {
  constexpr size_t STRETCH = 64 * LANES;  // So many mantissas, each under two, cannot overflow.
  const Bits fraction = ((Bits{} + 1) << FRACTION_BITS) - 1, one = Bits(Lanes{} + 1);
  Real total = 0;
  for (size_t first = 0; first < count; first += STRETCH) {
    const size_t own = std::min(STRETCH, count - first);
    const auto read_own = [&](size_t i) { return read(first + i); };
    Lanes products[2] = {Lanes{} + 1, Lanes{} + 1};
    Bits exponents = {}, unusual = {};
    in_chains<2>(own, 1, read_own, [&](int chain, Lanes values) {
      const Bits biased = Bits(values) >> FRACTION_BITS;
      products[chain] *= Lanes((Bits(values) & fraction) | one);
      exponents += biased, unusual |= (biased - 1) | (biased + 1);
    });
    // An exponent of zero, or of all ones, or a sign, leaves a bit above the exponent's.
    if (sum_of_lanes(unusual > 2 * BIAS + 1 ? Lanes{} + 1 : Lanes{}) > 0) {
      total += sum_of(own, [&](size_t i) { return natural_logarithm(read_own(i)); });
      continue;
    }
    const Split product = split(products[0] * products[1]);
    const Lanes octaves =
        Lanes(Bits(Lanes{} + CARRIER) | exponents) - (CARRIER + Real(BIAS * ceil_div(own, LANES)));
    total += across_lanes((octaves + product.exponent) * Real(M_LN2) + mantissa_logarithm(product.ratio, 1),
                          std::plus<>());
  }
  return total;
}

template <int BY = 1>
INLINE Lanes sums_within(Lanes values) {
  if constexpr (BY >= LANES)
    return values;
  else
    return sums_within<2 * BY>(values + shuffle<LanesUp<BY>>(values, Lanes{}));
}

inline void running_sum(const Real* values, size_t count, Real* sums) {
  Lanes before = {};
  for (size_t i = 0; i < count; i += LANES) {
    const Lanes within = sums_within(load_unaligned<Lanes>(values + i));
    lanes_at(sums, i) = before + within;
    before += shuffle<Every<LANES - 1, 0>>(within, within);
  }
}
