// A run of samples, continued past both ends by a border rule. gpudsp/_core/axes/line.py packs these
// structs.
#pragma once

#include "common/maths/complex.h"

// Every pad mode is one formula. At `distance` past an edge, with phase = (distance - lag) % period, the
// sample lies min(phase, turn - phase) inside that edge (or the opposite one). From its reach on it is zero.
struct Border {
  unsigned period, lag, turn, opposite, reach_before, reach_after, fades, unused;

  INLINE unsigned reach(bool before) const { return before ? reach_before : reach_after; }
};

struct Line {
  int64 length, stride;  // They count samples.
  Border border;

  INLINE bool holds(int64 position, int64 count) const { return position >= 0 && position + count <= length; }

  // A border that repeats the whole line then repeats sooner.
  INLINE void shorten(int64 shorter) {
    length = shorter;
    const int64 turn = 2 * shorter - (border.opposite ? 0 : 2 - border.lag);
    if (turn >= border.turn) return;
    border.turn = turn;
    border.period = border.opposite ? shorter : turn > 0 ? turn + border.lag : 1;
  }
};

// The sample that stands at a position, and its weight; zero means "do not read".
struct Padded {
  int64 index;
  Real weight;
};

INLINE Real fading(const Border& border, bool before, unsigned distance) {
  return border.fades ? Real(border.reach(before) - distance) / Real(border.reach(before)) : Real(1);
}

INLINE Padded pad_position(const Line& line, int64 position) {
  if (line.holds(position, 1)) return {position, 1};
  const Border& border = line.border;
  const bool before = position < 0;
  const int64 last = line.length - 1, beyond = before ? -position : position - last;
  if (beyond >= border.reach(before)) return {0, 0};
  const unsigned distance = unsigned(beyond), phase = (distance - border.lag) % border.period;
  const unsigned inward = phase < border.turn - phase ? phase : border.turn - phase;
  return {before != bool(border.opposite) ? inward : last - inward, fading(border, before, distance)};
}
