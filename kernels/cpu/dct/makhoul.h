// Makhoul's DCT-II of one contiguous row is the real DFT of its reordered samples, rotated. These are the
// steps on either side of that DFT, and their transposes for a DCT-III. None works in place.
#pragma once

#include <algorithm>

#include "cpu/base/shuffles.h"

// A DST has its odd samples negated, and its coefficients backwards.
struct Makhoul {
  int64 n;  // It is more than 2 LANES.
  int64 sine;
  const Real* rotations;  // They are complex, belong to bins 0 ... n / 2, and hold the transform's weights.

  // The even samples, then the odd ones backwards.
  void reorder(const Real* samples, Real* reordered) const {
    each_vector(0, n / 2, [*this, samples, reordered](int64 j) {
      const Point pairs = load_interleaved(samples + 2 * j);
      store_unaligned(reordered + j, pairs.re);
      store_unaligned(reordered + n - LANES - j, reversed(sine ? -pairs.im : pairs.im));
    });
    if (n % 2) reordered[n / 2] = samples[n - 1];
  }

  void restore_order(const Real* reordered, Real* samples) const {
    each_vector(0, n / 2, [*this, samples, reordered](int64 j) {
      const Lanes odd = reversed(load_unaligned<Lanes>(reordered + n - LANES - j));
      store_interleaved(samples + 2 * j, {load_unaligned<Lanes>(reordered + j), sine ? -odd : odd});
    });
    if (n % 2) samples[n - 1] = reordered[n / 2];
  }

  // Bin k, rotated, holds coefficients n - k and k.
  void to_coefficients(const Real* bins, Real* coefficients) const {
    coefficients[sine ? n - 1 : 0] = bins[0] * rotations[1];
    each_vector(1, n / 2 + 1, [*this, bins, coefficients](int64 k) {
      const Point rotated = swapped(load_swapped(bins + 2 * k) * load_swapped(rotations + 2 * k));
      store_unaligned(coefficients + k - sine, sine ? rotated.re : rotated.im);
      store_unaligned(coefficients + mirror_of(k), reversed(sine ? rotated.im : rotated.re));
    });
  }

  void to_bins(const Real* coefficients, Real* bins) const {
    bins[0] = coefficients[sine ? n - 1 : 0] * rotations[0], bins[1] = 0;
    each_vector(1, n / 2 + 1, [*this, bins, coefficients](int64 k) {
      const Lanes low = load_unaligned<Lanes>(coefficients + k - sine);
      const Lanes high = reversed(load_unaligned<Lanes>(coefficients + mirror_of(k)));
      const Point folded = sine ? Point{high, low} : Point{low, high};
      store_swapped(bins + 2 * k, swapped(folded) * load_swapped(rotations + 2 * k));
    });
  }

 private:
  // The last vector may overlap the one before.
  template <typename Step>
  static INLINE void each_vector(int64 begin, int64 end, Step step) {
    for (int64 next = begin; next < end; next += LANES) step(std::min(next, end - LANES));
  }

  // Returns where the upper coefficients of the LANES bins from k on begin.
  int64 mirror_of(int64 k) const { return n - sine - k - (LANES - 1); }
};
