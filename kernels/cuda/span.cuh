// Loads WIDTH samples of a padded line into a team's points, converting them, with zeros up to N.
#pragma once

#include "../common/line.h"
#include "block_fft.cuh"

// One part of a sample: an integer type, or Real.
using Part = PART;
constexpr int PARTS = COMPLEX_SAMPLES ? 2 : 1;

// Point j, from read(sample, part).
template <typename Read>
INLINE Point span_point(int j, Read read) {
  const auto within = [&](int i, int part) { return WIDTH == N || i < WIDTH ? read(i, part) : Real(0); };
  if constexpr (PACKED) return {within(2 * j, 0), within(2 * j + 1, 0)};
  return {within(j, 0), COMPLEX_SAMPLES ? within(j, 1) : 0};
}

INLINE void load_span(const BlockFft& fft, const Part* samples, const Line& line, int64 position,
                      Point (&v)[SLOTS]) {
  constexpr bool PAIRED = COMPLEX_SAMPLES || (PACKED && WIDTH % 2 == 0);
  const Part* const first = samples + position * PARTS;
  const bool inside = line.holds(position, WIDTH);
  if (PAIRED && inside && line.stride == 1 && is_aligned_for<Complex<Part>>(first)) {
    fft.each_input([&](int slot, int j) {
      const bool within = WIDTH == N || 2 * j < WIDTH * PARTS;
      const Complex<Part> pair = within ? reinterpret_cast<const Complex<Part>*>(first)[j] : Complex<Part>{};
      v[slot] = {Real(pair.re), Real(pair.im)};
    });
    return;
  }
  const auto sample = [&](int64 index, int part) {
    if constexpr (!COMPLEX_SAMPLES) return Real(samples[index * line.stride]);
    const Point whole = reinterpret_cast<const Point*>(samples)[index * line.stride];
    return part ? whole.im : whole.re;
  };
  if (inside) {
    fft.each_input([&](int slot, int j) {
      v[slot] = span_point(j, [&](int i, int part) { return sample(position + i, part); });
    });
    return;
  }
  fft.fill_compactly(v, [&](int j) {
    return span_point(j, [&](int i, int part) {
      const Padded padded = pad_position(line, position + i);
      return padded.weight == 0 ? 0 : padded.weight * sample(padded.index, part);
    });
  });
}
