// Sums a correlation's derivatives over ROWS bins of one column of its half spectrum, which is contiguous.
// The parts are (pairs, the derivatives, groups of rows, columns).
#include "cuda/base/batches.cuh"
#include "cuda/base/elements.cuh"
#include "cuda/images/derivatives.cuh"

INLINE Real frequency(int64 bin, int64 n) { return Real(2 * bin < n ? bin : bin - n) / n; }

ELEMENT_KERNEL derivatives(const Factor* __restrict__ cross, const double* __restrict__ shifts,
                           Real* __restrict__ parts, const Layouts layouts, int64 depth, int64 height,
                           int64 width) {
  constexpr Real TURN = 6.283185307179586;
  const auto sum = [&](const Index& index) {
    const int64 column = index.last(), columns = layouts.count[2], first = index.along[1] * ROWS;
    const Factor* const bins = cross + layouts.offset(0, index) + column;
    const double* const shift = shifts + layouts.offset(1, index);
    const Real copies = column == 0 || 2 * column == width ? 1 : 2;
    Derivatives<Real> sums = {};
    const auto add = [&](unsigned row, Factor bin) {
      const Real of_a_volume[] = {frequency(row / unsigned(height), depth),
                                  frequency(row % unsigned(height), height), Real(column) / width};
      const Real* const f = of_a_volume + 3 - IMAGE_AXES;
      Real turns = 0;
      UNROLL
      for (int i = 0; i < IMAGE_AXES; ++i) turns += f[i] * Real(shift[i]);
      const Factor term = bin * Factor{cospif(2 * turns), sinpif(2 * turns)} * copies;
      sums.height += term.re;
      sums.total += sqrt(squared_magnitude(term));
      UNROLL
      for (int i = 0; i < IMAGE_AXES; ++i) {
        sums.slopes[i] -= TURN * f[i] * term.im;
        UNROLL
        for (int j = 0; j < IMAGE_AXES; ++j) sums.bends[i][j] += TURN * f[i] * TURN * f[j] * term.re;
      }
    };
    in_batches<4, unsigned>(
        first, 1, min(first + ROWS, depth * height), [&](unsigned row) { return bins[row * columns]; }, add);
    return sums;
  };
  layouts.each(sum, [&](const Index& index, const Derivatives<Real>& sums) {
    UNROLL
    for (int i = 0; i < sizeof sums / sizeof(Real); ++i)
      parts[layouts.offset(2, index) + i * layouts.count[1] * layouts.count[2]] = (&sums.height)[i];
  });
}
