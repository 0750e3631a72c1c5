#include "cpu/tables/roots.h"

namespace {

// A double of this size has no bits left for a fraction.
INLINE Doubles nearest_integers(Doubles values) { return values + 0x1.8p52 - 0x1.8p52; }

INLINE Doubles without_signs(Doubles values) {
  return Doubles(VectorOf<LANES, int64>::type(values) & std::numeric_limits<int64>::max());
}

constexpr double factorial(int n) { return n ? n * factorial(n - 1) : 1; }

// Returns 1 / FIRST! - square / (FIRST + 2)! + ..., which is a part of the series of the sine or the cosine.
// Within an eighth of a turn, the terms that it leaves out are far below the rounding.
template <int FIRST>
INLINE Doubles taylor_series(Doubles square) {
  if constexpr (FIRST >= 16)
    return Doubles{} + 1 / factorial(FIRST);
  else
    return 1 / factorial(FIRST) - square * taylor_series<FIRST + 2>(square);
}

}  // namespace

__attribute__((noinline)) Roots roots(Doubles k, double n) {
  const Doubles quarters = nearest_integers(k * (4 / n));
  const Doubles angle = (quarters * n - 4 * k) * (1.5707963267948966 / n), square = angle * angle;
  const Roots within = {1 - square * taylor_series<2>(square),
                        angle - angle * square * taylor_series<3>(square)};
  // With -2 to 2 quarters left, their cosine and sine need no branches.
  const Doubles left = quarters - 4 * nearest_integers(quarters * 0.25), size = without_signs(left);
  return within * Roots{1 - size, left * (size - 2)};
}
