// A sample of a padded line, which is loaded without a branch so that other loads can follow at once.
#pragma once

#include "common/axes/line.h"

template <typename Value>
struct PaddedSample {
  Value loaded;
  Real weight;

  INLINE Value value() const { return weight != 0 ? loaded * weight : Value{}; }
};

// load(index) reads a sample of the line itself. Where the padding is zero, it reads the first.
template <typename Load>
INLINE auto load_padded(const Line& line, int64 position, Load load) {
  const Padded padded = pad_position(line, position);
  return PaddedSample<decltype(load(0))>{load(padded.index), padded.weight};
}
