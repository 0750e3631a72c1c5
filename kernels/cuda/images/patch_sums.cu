// Sums `count` neighbours along one axis, in double. The first such pass reads pixels, and sums their
// squares too. The last has the sums of whole patches, and turns the correlations into scores with them.
#include "common/images/score.h"
#include "cuda/base/batches.cuh"
#include "cuda/base/elements.cuh"

struct alignas(16) Moments {
  double sum, squares;
};

INLINE Moments moments_of(double pixel) { return {pixel, pixel * pixel}; }
INLINE Moments moments_of(Moments moments) { return moments; }

INLINE void store(Factor& target, Moments total, Scoring) { target = {Real(total.sum), Real(total.squares)}; }
INLINE void store(Real& target, Moments total, Scoring scoring) {
  target = scoring.score(target, sqrt(scoring.variation(total.sum, total.squares)));
}

ELEMENT_KERNEL patch_sums(const SUMMED* __restrict__ x, const PIXEL* __restrict__ peaks, TARGET* out,
                          const Layouts layouts, int64 count, int64 stride, int64 pixels) {
  const auto sum = [&](const Index& index) {
    const SUMMED* const first = x + layouts.offset(0, index);
    Moments total = {};
    in_batches<8, int64>(
        0, 1, count, [&](int64 i) { return first[i * stride]; },
        [&](int64, SUMMED value) {
          const Moments term = moments_of(value);
          total = {total.sum + term.sum, total.squares + term.squares};
        });
    return total;
  };
  layouts.each(sum, [&](const Index& index, Moments total) {
    TARGET& target = out[layouts.offset(2, index)];
    store(target, total, scoring_of(pixels, IS_LAST ? peaks[layouts.offset(1, index)] : 1));
  });
}
