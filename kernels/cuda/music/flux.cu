// The mean rise of a frame's decibels over those `lag` frames before, above a floor under the loudest.
// The levels are contiguous (signals, bands, frames). Each earlier band is the loudest of WIDTH neighbours.
#include "common/maths/number.h"
#include "cuda/base/batches.cuh"
#include "cuda/base/elements.cuh"

ELEMENT_KERNEL flux(const Real* __restrict__ levels, const Real* __restrict__ peaks, Real* __restrict__ out,
                    const Layouts layouts, int64 bands, int64 shares, int64 lag, int64 delay,
                    const Number depth) {
  struct Pair {
    Real now, earlier;
  };
  layouts.fill(out, [&](const Index& index) {
    const int64 frames = layouts.count[AXES - 1], frame = index.last() - delay;
    if (frame < lag) return Real(0);
    const Real *const own = levels + layouts.offset(0, index.with_last(frame)), *const own_peaks =
                                                                                    peaks +
                                                                                    layouts.offset(1, index);
    Real floor = -1e30, sum = 0;
    in_batches<4, int>(
        0, 1, shares, [&](int i) { return own_peaks[i]; },
        [&](int, Real peak) { floor = max(floor, peak - depth.value()); });
    const auto load = [&](int band) {
      Pair pair = {own[band * frames], floor};
      UNROLL
      for (int i = 0; i < WIDTH; ++i)
        pair.earlier =
            larger(own[min(max(band - WIDTH / 2 + i, 0), int(bands) - 1) * frames - lag], pair.earlier);
      return pair;
    };
    in_batches<8, int>(0, 1, bands, load,
                       [&](int, Pair pair) { sum += larger(pair.now - pair.earlier, Real(0)); });
    return sum / bands;
  });
}
