// Where a frame function's arrays lie, and what becomes of its results. gpudsp/_core/functions/plan.py packs
// these structs.
#pragma once

#include "common/maths/number.h"

enum Ending : int64 { STORE_FRAMES, SUM_FRAMES, FILTER, ADJOINT };

// The strides of an array (..., frames, values), in Reals. A matrix's rows stand in place of the frames.
struct Places {
  int64 inner_items, outer, inner;  // Two axes describe the batch, so that one of them may be broadcast.
  int64 frame, value;

  INLINE int64 of_signal(int64 signal) const {
    return outer == 0 && signal < inner_items ? signal * inner
                                              : signal / inner_items * outer + signal % inner_items * inner;
  }
};

// Returns the frame `shift` later, or the nearest that there is.
INLINE int64 shifted_frame(int64 frame, int64 shift, int64 frames) {
  if (shift == 0) return frame;
  return frame + shift < 0 ? 0 : frame + shift < frames ? frame + shift : frames - 1;
}

// The inverse STFT divides each sample by the sum of the windows that reach it. That sum is the same in most
// hops, and the window includes it. Near a signal's ends fewer frames reach, and this gives the further gain.
struct Envelope {
  int64 overlap;  // So many frames reach into one hop.
  Number least;   // A sample under no more than this is lost in the rounding, and becomes zero.

  INLINE bool is_steady(int64 hop, int64 frames) const { return hop >= overlap - 1 && hop < frames; }

  // product(k) gives the two windows' product, k hops into a frame.
  template <typename Product>
  INLINE auto gain(int64 hop, int64 frames, Product product) const {
    using V = decltype(product(0));
    V of_all = {}, of_own = {};
    for (int k = 0; k < int(overlap); ++k) {
      const V part = product(k);
      of_all += part;
      if (k <= hop && hop - k < frames) of_own += part;
    }
    return (of_own > least.value()) | (of_own < -least.value()) ? of_all / of_own : V{};
  }
};
