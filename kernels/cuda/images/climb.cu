// Takes one step of Newton's method for each pair of images. gpudsp/_core/images/peak.py explains it.
#include "cuda/base/elements.cuh"
#include "cuda/images/derivatives.cuh"

// Replaces the `values` by the solution, by Gauss and Jordan's elimination.
INLINE void solve(Real (&matrix)[IMAGE_AXES][IMAGE_AXES], Real (&values)[IMAGE_AXES]) {
  UNROLL
  for (int pivot = 0; pivot < IMAGE_AXES; ++pivot) {
    UNROLL
    for (int row = 0; row < IMAGE_AXES; ++row) {
      if (row == pivot) continue;
      const Real share = matrix[row][pivot] / matrix[pivot][pivot];
      UNROLL
      for (int column = 0; column < IMAGE_AXES; ++column)
        matrix[row][column] -= share * matrix[pivot][column];
      values[row] -= share * values[pivot];
    }
  }
  UNROLL
  for (int row = 0; row < IMAGE_AXES; ++row) values[row] /= matrix[row][row];
}

ELEMENT_KERNEL climb(const Real* __restrict__ sums, Real* __restrict__ shifts, Real* __restrict__ scores,
                     const Layouts layouts) {
  layouts.fill(scores, [&](const Index& index) {
    auto [height, total, slopes, bends] =
        *reinterpret_cast<const Derivatives<Real>*>(sums + layouts.offset(0, index));
    if (height <= 0) return Real(0);
    Real steps[IMAGE_AXES], rise = 0;
    UNROLL
    for (int i = 0; i < IMAGE_AXES; ++i) steps[i] = slopes[i] /= height;
    UNROLL
    for (int i = 0; i < IMAGE_AXES; ++i) {
      UNROLL
      for (int j = 0; j < IMAGE_AXES; ++j)
        bends[i][j] = bends[i][j] / height + slopes[i] * slopes[j] + (i == j) * LEAST_CURVATURE;
    }
    solve(bends, steps);
    UNROLL
    for (int i = 0; i < IMAGE_AXES; ++i) rise += steps[i] * slopes[i];
    const Real share = rise <= 0 ? 0 : 1 / sqrt(fmax(rise, Real(1)));
    UNROLL
    for (int i = 0; i < IMAGE_AXES; ++i) shifts[layouts.offset(1, index) + i] += share * steps[i];
    return height > total ? 1 : height / total;
  });
}
