// Takes frames to their values in shared memory: the levels of their bins, or with BANDS sums of those.
//
// A team's extra memory has the levels that the bands sum, then its own values from OWN_START on, and those
// of another signal from OTHER_START on.
#pragma once

#include "cuda/frames/bands.cuh"
#include "cuda/frames/frames.cuh"
#include "cuda/frames/levels.cuh"
// This comes after the functions that it uses.
#include "common/frames/gradients.h"

static_assert(PACKED);
constexpr int VALUES = BANDS ? BANDS : BINS;

class FrameValues {
 public:
  INLINE FrameValues(const Team& team, const Analyser& analyser, const Bank& bank)
      : team_(team), analyser_(analyser), bank_(bank) {
    if constexpr (BANDS > 0) clear_last_group(team, BINS);
  }

  // `which` is what the reader takes: a signal, perhaps its clip, and a frame.
  template <typename... Which>
  INLINE void transform(FrameReader& reader, HermitianRow& bins, const Which&... which) const {
    Point v[SLOTS];
    reader.load(analyser_.fft(), which...);
    analyser_.prepare(reader, v);
    analyser_.fft().transform_to_bins(v, bins);
  }

  // Every team of the block must call it. level(power) is that of a bin.
  template <typename Level>
  INLINE void measure(const HermitianRow& bins, int start, Level level) const {
    Real* const levels = team_.extra() + (BANDS ? 0 : start);
    analyser_.fft().each_bin(bins, [&](int k, Point bin) { levels[k] = level(squared_magnitude(bin)); });
    if constexpr (BANDS == 0) return team_.sync();
    __syncthreads();
    bank_.sum(
        [&](int row, int band, Real sum) { Team::all_extra()[row * EXTRA_PITCH + start + band] = sum; });
    __syncthreads();
  }

  INLINE void measure_magnitudes(const HermitianRow& bins, int start, Real floor) const {
    measure(bins, start, [&](Real power) { return floored_magnitude(power, floor); });
  }

 private:
  const Team& team_;
  const Analyser& analyser_;
  const Bank& bank_;
};
