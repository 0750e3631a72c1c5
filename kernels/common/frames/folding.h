// The adjoint of padding: what falls on the border goes back to the samples that stand there.
#pragma once

#include "common/frames/clip.h"

// A signal's gradient, and that of its border before and after it, which lies apart as its margins.
struct PaddedGradient {
  Real *samples, *margins;  // There are no margins if the border is of zeros.
  int64 length, before, after;

  // The signal may be shorter than its row.
  INLINE PaddedGradient(const Framing& framing, Real* all_samples, Real* all_margins, int64 signal,
                        int64 its_length)
      : samples(all_samples + signal * framing.line.length),
        margins(framing.has_border() ? all_margins + signal * (framing.pad + framing.clipping.after)
                                     : nullptr),
        length(its_length),
        before(framing.pad),
        after(framing.clipping.after) {}

  // Returns null for a position that nothing is kept of.
  INLINE Real* at(int64 position) const {
    if (position >= 0 && position < length) return samples + position;
    if (!margins || position >= length + after) return nullptr;
    return margins + before + (position < 0 ? position : position - length);
  }

  // The border reads only so many samples, from each end and from both.
  INLINE int64 depth() const { return (before > after ? before : after) + 1; }
  INLINE int64 reached() const { return length < 2 * depth() ? length : 2 * depth(); }

  INLINE void fold(const Border& border, int64 nth_reached) const {
    const int64 index = nth_reached < depth() ? nth_reached : length - reached() + nth_reached;
    const int64 from_end = length - 1 - index;
    samples[index] += gathered(border, border.opposite ? from_end : index, margins + before, -1) +
                      gathered(border, border.opposite ? index : from_end, margins + before - 1, 1);
  }

 private:
  // The sum of edge[direction * distance] over the distances whose sample lies `inward` of an end.
  INLINE Real gathered(const Border& border, int64 inward, const Real* edge, int direction) const {
    if (2 * inward > border.turn) return 0;
    const auto of_phase = [&](int64 phase) {
      Real sum = 0;
      if (phase >= border.period) return sum;
      ROLLED
      for (int64 distance = border.lag + phase; distance < border.reach(direction < 0);
           distance += border.period)
        if (distance > 0) sum += fading(border, direction < 0, distance) * edge[direction * distance];
      return sum;
    };
    return of_phase(inward) + (2 * inward < border.turn ? of_phase(border.turn - inward) : 0);
  }
};
