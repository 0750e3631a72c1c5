// The adjoint of padding: what falls on the border goes back to the samples that stand there.
#pragma once

#include "framing.h"

// A signal's gradient, and that of its `pad` samples before and after it, which lie apart as its margins.
struct PaddedGradient {
  Real *samples, *margins;  // no margins if the border is of zeros
  int64 length, pad;

  INLINE PaddedGradient(const Framing& framing, Real* all_samples, Real* all_margins, int64 signal)
      : samples(all_samples + signal * framing.line.length),
        margins(framing.pad > 0 && framing.line.border.reach > 0 ? all_margins + signal * 2 * framing.pad
                                                                 : nullptr),
        length(framing.line.length),
        pad(framing.pad) {}

  // Null for a position that nothing is kept of.
  INLINE Real* at(int64 position) const {
    if (position >= 0 && position < length) return samples + position;
    if (!margins || position >= length + pad) return nullptr;
    return margins + pad + (position < 0 ? position : position - length);
  }

  // The border reads only so many samples, from the two ends.
  INLINE int64 reached() const { return length < 2 * (pad + 1) ? length : 2 * (pad + 1); }

  INLINE void fold(const Border& border, int64 nth_reached) const {
    const int64 index = nth_reached <= pad ? nth_reached : length - reached() + nth_reached;
    const int64 from_end = length - 1 - index;
    samples[index] += gathered(border, border.opposite ? from_end : index, margins + pad, -1) +
                      gathered(border, border.opposite ? index : from_end, margins + pad - 1, 1);
  }

 private:
  // The sum of edge[direction * distance] over the distances whose sample lies `inward` of an end.
  INLINE Real gathered(const Border& border, int64 inward, const Real* edge, int direction) const {
    if (2 * inward > border.turn) return 0;
    const auto of_phase = [&](int64 phase) {
      Real sum = 0;
      if (phase >= border.period) return sum;
      for (int64 distance = border.lag + phase; distance < border.reach; distance += border.period)
        if (distance > 0) sum += fading(border, distance) * edge[direction * distance];
      return sum;
    };
    return of_phase(inward) + (2 * inward < border.turn ? of_phase(border.turn - inward) : 0);
  }
};
