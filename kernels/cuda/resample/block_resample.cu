// Resampling by overlap-save, for a long filter that leaves nothing above the lower Nyquist frequency. A
// block of samples is transformed, filtered, and transformed back at another length, by the same threads.
//
// Both blocks are folded, as gpudsp/_core/fft/circular.py explains, so their points are bins of either sign.
#include "common/resample/polyphase.h"
#include "cuda/base/block_fft.cuh"
#include "cuda/base/range.cuh"
#include "cuda/filters/outliers.cuh"

namespace back {
#include "cuda/base/block_fft.cuh"
}

using Part = PART;

// Both lengths have these bins, of which the first POSITIVE are of positive frequencies.
constexpr int SHARED_BINS = N < back::N ? N : back::N, POSITIVE = (SHARED_BINS + 1) / 2;
constexpr int WARPS = THREADS / 32;

// Calls move(place among the shared bins), if bin k of so many `points` is one.
template <typename Move>
INLINE void if_shared(int k, int points, Move move) {
  if (k < POSITIVE) return move(k);
  if (k >= points - (SHARED_BINS - POSITIVE)) move(k - (points - SHARED_BINS));
}

// Returns the classes of the warp's samples. Each two lanes hold neighbours, and class one pair each.
INLINE unsigned classes_of_the_warp(const Point (&v)[SLOTS], int thread) {
  const bool is_odd = thread % 2;
  unsigned classes = 0;
  FirstStage::each_slot(thread, [&](int slot, int j, int) {
    const Real neighbour = __shfl_xor_sync(~0u, is_odd ? v[slot].re : v[slot].im, 1);
    if (j < FirstStage::BUTTERFLIES) classes |= class_of_pair(is_odd ? v[slot].im : v[slot].re, neighbour);
  });
  UNROLL
  for (int bit = 1; bit < 32; bit *= 2) classes |= __shfl_xor_sync(~0u, classes, bit);
  return classes;
}

// The `factors` are the shifts of the samples, the response, and the shifts of the results. An item's first
// block begins at the sample `origin`, and at the output `-skipped`.
BLOCK_KERNEL block_resample(const Part* __restrict__ signals, Real* __restrict__ results,
                            const Real* __restrict__ table, const Factor* __restrict__ tables,
                            const Factor* __restrict__ back_tables, const Factor* __restrict__ factors,
                            const Polyphase job, int64 origin, int64 skipped, int64 blocks) {
  __shared__ unsigned classes[WARPS];
  const Team team;
  const BlockFft fft(team, tables);
  const back::Team back_team;
  const back::BlockFft back_fft(back_team, back_tables);
  const Extent& x = job.filtering.x;
  const int64 block = blockIdx.x % unsigned(blocks), position = origin + block * STEP;
  const int64 first_output = block * OUTPUTS - skipped;
  const ItemPlace place = job.filtering.locate(blockIdx.x / unsigned(blocks));
  const int64 stride = CONTIGUOUS ? 1 : x.line.stride, target_stride = CONTIGUOUS ? 1 : x.target_stride;
  const Part* const samples = signals + place.source + position * stride;
  Real* const outputs = results + place.target + first_output * target_stride;
  const Range present(-position, x.line.length - position);
  const Range kept(-first_output, min(int64(OUTPUTS), x.outputs - first_output));

  Point v[SLOTS] = {};
  const auto sample = [&](int j) { return Real(present.holds(j) ? samples[j * stride] : Part{}); };
  fft.each_input([&](int slot, int j) { v[slot] = {sample(j), -sample(j + N)}; });
  if constexpr (LOOKS_FOR_OUTLIERS) {
    const unsigned of_the_warp = classes_of_the_warp(v, team.thread);
    if (team.thread % 32 == 0) classes[team.thread / 32] = of_the_warp;
  }
  fft.transform_product(v, [&](int j) { return factors[j]; });

  Point bins[back::SLOTS] = {};
  team.exchange(
      v, bins,
      [&](auto move) {
        fft.each_output([&](int slot, int k) { if_shared(k, N, [&](int at) { move(slot, at); }); });
      },
      [&](auto move) {
        back_fft.each_input([&](int slot, int k) { if_shared(k, back::N, [&](int at) { move(slot, at); }); });
      });

  unsigned all_classes = 0;
  UNROLL
  for (int warp = 0; warp < WARPS * LOOKS_FOR_OUTLIERS; ++warp) all_classes |= classes[warp];
  if (has_outlier(all_classes)) {
    for (int i = team.thread; i < OUTPUTS; i += THREADS) {
      if (!kept.holds(i)) continue;
      const Phase phase = job.phase(first_output + i);
      const int start = phase.origin - position;
      outputs[i * target_stride] =
          job.defining_sum(table, phase.row, phase.fraction, [&](int j) { return sample(start + j); });
    }
    return;
  }

  // The conjugates' forward transform is the conjugate of the inverse.
  UNROLL
  for (int slot = 0; slot < back::SLOTS; ++slot) bins[slot] = conj(bins[slot]);
  back_fft.transform_product(bins, [&](int k) { return conj(factors[N + k]); });
  back_fft.each_output([&](int slot, int j) { bins[slot] = bins[slot] * factors[N + back::N + j]; });
  back_fft.each_output([&](int slot, int j) {
    if (kept.holds(j)) outputs[j * target_stride] = bins[slot].re;
    if (kept.holds(j + back::N)) outputs[(j + back::N) * target_stride] = bins[slot].im;
  });
}
