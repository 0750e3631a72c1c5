// How a batch of signals is padded and cut into frames. gpudsp/plans/framing.py packs this struct.
#pragma once

#include "complex.h"

// Every pad mode is one formula. At `distance` past an edge, with phase = (distance - lag) % period, the
// sample lies min(phase, turn - phase) inside that edge (or the opposite one), and fades to zero at `reach`.
struct Border {
  unsigned period, lag, turn, opposite, reach, fades;
};

struct Framing {
  int64 signals, frames, hop, pad;
  int64 length, signal_stride, sample_stride;  // in samples
  Border border;
};

// The sample that stands at a position of the padded signal, and its weight; zero means "do not read".
struct Padded {
  int64 index;
  Real weight;
};

INLINE Padded pad_position(const Framing& framing, int64 position) {
  const int64 last = framing.length - 1;
  if (position >= 0 && position <= last) return {position, 1};
  const Border& border = framing.border;
  const bool before = position < 0;
  const unsigned distance = unsigned(before ? -position : position - last);
  const unsigned phase = (distance - border.lag) % border.period;
  const unsigned inward = phase < border.turn - phase ? phase : border.turn - phase;
  const Real fade = border.fades ? Real(border.reach - distance) / Real(border.reach) : Real(1);
  return {before != bool(border.opposite) ? inward : last - inward, distance < border.reach ? fade : 0};
}
