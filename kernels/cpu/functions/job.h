// A call of a frame function. gpudsp/_core/functions/cpu/launcher.py packs these structs.
#pragma once

#include "cpu/base/row_fft.h"
#include "cpu/frames/clips.h"
#include "cpu/functions/interpreter.h"

struct Signal {
  Framing framing;
  const Real* window;  // It has one weight per Real of a frame.
  int64 is_read;
  int64 is_gradient;  // It is that of a filter's result, and so gets the Envelope's gains.
  int64 re, im;       // The interpreter finds the spectrum's parts there.
};

struct FrameFunction {
  Framing framing;  // It is the result's.
  int64 is_ragged, signal_count;
  Signal signals[3];
  SampleType sample_type;
  int64 width;
  RowFft rows;  // With subsequences, it takes one frame at a time, and `inverse` is that of a subsequence.
  const LaneFft *forward, *inverse;
  Code code;
  const double* numbers;
  int64 input_count;
  const Places* inputs;
  Ending ending;
  Places result;
  const Real* ending_window;  // It includes the inverse's scale.
  Envelope envelope;
  const Real* products;  // These are the two windows', and LANES zeros follow them.

  bool complex() const { return sample_type == COMPLEX_SAMPLES; }
  int64 bins() const { return complex() ? width : width / 2 + 1; }

  // Gives the Envelope's gains to the samples from `begin` to `end`, which count from the first frame's
  // start.
  void mend_ends(Real* samples, int64 begin, int64 end, int64 frames) const {
    const int64 hop = framing.hop;
    for (int64 h = begin / hop; h * hop < end && h < frames + envelope.overlap; ++h) {
      if (envelope.is_steady(h, frames)) continue;
      const int64 last = std::min(end, (h + 1) * hop);
      for (int64 position = std::max(begin, h * hop); position < last; position += LANES) {
        const Real* const first = products + (position - h * hop);
        const Lanes gains =
            envelope.gain(h, frames, [&](int k) { return load_unaligned<Lanes>(first + k * hop); });
        for (int lane = 0; lane < std::min<int64>(LANES, last - position); ++lane)
          samples[position - begin + lane] *= gains[lane];
      }
    }
  }

  // Returns a frame's samples, where they lie or else in `spare`.
  Real* frame_of(const Signal& signal, const void* array, FramePlace place, Real* spare) const {
    const auto [item, frame] = place;
    Real* const samples = frame_span({array, sample_type}, signal.framing, item, frame, width, spare);
    if (!signal.is_gradient) return samples;
    const int64 frames = own_frames(framing, item), start = frame * framing.hop;
    if (envelope.is_steady(frame, frames) && envelope.is_steady(frame + envelope.overlap - 1, frames))
      return samples;
    if (samples != spare) std::copy_n(samples, width, spare);
    mend_ends(spare, start, start + width, frames);
    return spare;
  }
};
