// Pads, frames, detrends and windows, for frames that are too long for one block to transform.
#include "common/frames/framing.h"
#include "cuda/axes/padded.cuh"
#include "cuda/base/elements.cuh"

// A frame's mean is kept as two numbers, so that a large one can be taken away without its rounding.
struct Trend {
  Real coarse, fine, slope;

  INLINE Trend(double mean, double slope) : coarse(mean), fine(mean - double(Real(mean))), slope(slope) {}
  INLINE Real removed(Real sample, Real ramp) const {
    return (sample - coarse) - multiply_add(slope, ramp, fine);
  }
};

INLINE Real detrended(Real sample, const double* trend, Real ramp) {
  return Trend(trend[0], trend[1]).removed(sample, ramp);
}
INLINE Factor detrended(Factor sample, const double* trend, Real ramp) {
  return {Trend(trend[0], trend[2]).removed(sample.re, ramp),
          Trend(trend[1], trend[3]).removed(sample.im, ramp)};
}

// The result has the shape (signals, frames, width), and the `trends` are those of trend_sums.cu.
ELEMENT_KERNEL cut_frames(const SOURCE* __restrict__ signals, const Real* __restrict__ window,
                          const double* __restrict__ trends, TARGET* __restrict__ out, const Layouts layouts,
                          const Framing framing) {
  struct Loaded {
    PaddedSample<TARGET> sample;
    Real weight;
  };
  layouts.each(
      [&](const Index& index) {
        const auto [signal, frame, i] = index.along;
        const SOURCE* const samples = signals + signal * framing.signal_stride;
        const auto load = [&](int64 at) { return widened(samples[at * framing.line.stride]); };
        return Loaded{load_padded(framing.line, framing.position(frame) + i, load), window[i]};
      },
      [&](const Index& index, const Loaded& loaded) {
        TARGET value = loaded.sample.value();
        const Real ramp = Real(2 * index.last() - (layouts.count[2] - 1)) / 2;
        if constexpr (DETRENDS)
          value = detrended(value, trends + layouts.offset(2, index.with_last(0)), ramp);
        out[layouts.offset(3, index)] = value * loaded.weight;
      });
}
