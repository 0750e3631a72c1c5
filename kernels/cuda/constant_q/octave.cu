// Transforms frames, and sums their complex bins under each of an octave's filters.
#include "common/constant_q/support.h"
#include "cuda/frames/frames.cuh"
#include "cuda/frames/levels.cuh"

// The filters use only so many bins, from `first_bin` on. Their weights are [term][filter], and a signal's
// results (filters, frames).
BLOCK_KERNEL octave(const Part* __restrict__ signals, TARGET* __restrict__ results,
                    const Factor* __restrict__ tables, const Factor* __restrict__ window,
                    const Support* __restrict__ supports, const Factor* __restrict__ weights,
                    const Framing framing, int64 first_bin, int64 used_bins, int64 filters,
                    int64 first_target, int64 target_stride, const Number exponent) {
  const Team team;
  const Analyser analyser(team, tables, window);
  Point* const bins = reinterpret_cast<Point*>(team.extra());
  const auto analyse = [&](Point(&v)[SLOTS], int64 index, bool live, int) {
    analyser.transform(v, true, [&](int k, Point bin) {
      if (unsigned(k - int(first_bin)) < unsigned(used_bins)) bins[k - int(first_bin)] = bin;
    });
    team.sync();
    if (!live) return;
    const int64 signal = index / framing.frames;
    TARGET* const target = results + first_target + signal * (target_stride - framing.frames) + index;
    ROLLED
    for (int filter = team.thread; filter < int(filters); filter += THREADS) {
      const Support support = supports[filter];
      const Point* const own = bins + support.first;
      Point sum = {};
#pragma unroll 4
      for (int term = 0; term < support.count; ++term)
        sum = multiply_add(own[term], weights[term * int(filters) + filter], sum);
      store_level(target[filter * framing.frames], sum, exponent, {});
    }
  };
  analyser.for_each_frame(signals, nullptr, framing, 1, analyse, [](int64, int, Real) {});
}
