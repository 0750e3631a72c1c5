// Loads WIDTH samples of a padded line into a team's points, converting them, with zeros up to N.
#pragma once

#include "common/frames/clip.h"
#include "cuda/base/block_fft.cuh"

// One part of a sample: an integer type, or Real.
using Part = PART;
constexpr int PARTS = COMPLEX_SAMPLES ? 2 : 1;

// This says whether the two parts of each point lie side by side in memory.
constexpr bool COMES_IN_PAIRS = COMPLEX_SAMPLES || (PACKED && WIDTH % 2 == 0);

// Samples that cannot be loaded as pairs are loaded in halves, j and j + POINTS, so that neighbouring
// threads still read neighbours.
constexpr bool LOADS_HALVES = PACKED && SORTS_IN_TILE && THREADS > 1;

// Returns whether every span that starts a multiple of `grain` samples from `samples` can be loaded as pairs.
INLINE bool are_pairs_aligned(const Part* samples, const Line& line, int64 grain) {
  const bool is_aligned = is_aligned_for<Complex<Part>>(samples) && (COMPLEX_SAMPLES || grain % 2 == 0);
  return COMES_IN_PAIRS && line.stride == 1 && is_aligned;
}

class Span {
 public:
  // This only starts the loads. Nothing waits for them until `settle`.
  template <typename LineOrClip>
  INLINE void load(const BlockFft& fft, const Part* samples, const LineOrClip& line, int64 position,
                   bool may_be_unaligned = true) {
    is_in_halves_ = false;
    if (!line.holds(position - looks_back(line), WIDTH + looks_back(line)))
      return load_at_edge(fft, samples, line, position);
    const Part* const first = samples + position * PARTS;
    if ((COMES_IN_PAIRS && !may_be_unaligned) || are_pairs_aligned(first, line, 0))
      return load_pairs(fft, first, line);
    is_in_halves_ = LOADS_HALVES;
    const auto read = [&](int i, int part) { return sample(samples, line, position + i, part); };
    fft.each_input(
        [&](int slot, int j) { v[slot] = LOADS_HALVES ? point(j, j + POINTS, read) : point(j, read); });
  }

  // Puts the samples in the transform's order. All teams must agree on whether any `may_be_in_halves`.
  INLINE void settle(const Team& team, const BlockFft& fft, bool may_be_in_halves) {
    if (!LOADS_HALVES || !(ROWS == 1 ? is_in_halves_ : may_be_in_halves)) return;
    team.sync();
    if (is_in_halves_)
      fft.each_input([&](int slot, int j) {
        team.samples()[j] = v[slot].re;
        team.samples()[j + POINTS] = v[slot].im;
      });
    team.sync();
    if (is_in_halves_) fft.each_input([&](int slot, int j) { v[slot] = team.sample_pairs()[j]; });
  }

  Point v[SLOTS] = {};

 private:
  static INLINE Real sample(const Part* samples, const Line& line, int64 index, int part) {
    if constexpr (!COMPLEX_SAMPLES) return Real(samples[index * line.stride]);
    const Point whole = reinterpret_cast<const Point*>(samples)[index * line.stride];
    return part ? whole.im : whole.re;
  }

  static INLINE constexpr int looks_back(const Line&) { return 0; }
  static INLINE constexpr int looks_back(const Clip&) { return EMPHASISES; }

  static INLINE Real sample(const Part* samples, const Clip& clip, int64 index, int part) {
    const Line& line = clip;
    const Real value = sample(samples, line, index, part);
    return EMPHASISES && index > 0 ? value - clip.emphasis * sample(samples, line, index - 1, part) : value;
  }

  // Two real samples, from read(sample, part).
  template <typename Read>
  static INLINE Point point(int first, int second, Read read) {
    return {WIDTH == N || first < WIDTH ? read(first, 0) : 0,
            WIDTH == N || second < WIDTH ? read(second, 0) : 0};
  }

  // The transform's point j.
  template <typename Read>
  static INLINE Point point(int j, Read read) {
    if constexpr (PACKED) return point(2 * j, 2 * j + 1, read);
    if (WIDTH != N && j >= WIDTH) return {};
    return {read(j, 0), COMPLEX_SAMPLES ? read(j, 1) : 0};
  }

  INLINE void load_pairs(const BlockFft& fft, const Part* first, const Line&) {
    fft.each_input([&](int slot, int j) {
      const bool within = WIDTH == N || 2 * j < WIDTH * PARTS;
      const Complex<Part> pair = within ? reinterpret_cast<const Complex<Part>*>(first)[j] : Complex<Part>{};
      v[slot] = {Real(pair.re), Real(pair.im)};
    });
  }

  INLINE void load_pairs(const BlockFft& fft, const Part* first, const Clip& clip) {
    load_pairs(fft, first, static_cast<const Line&>(clip));
    if constexpr (!EMPHASISES) return;
    fft.each_input([&](int slot, int j) {
      if (WIDTH != N && 2 * j >= WIDTH * PARTS) return;
      const Point earlier = {Real(first[2 * j - PARTS]),
                             COMPLEX_SAMPLES ? Real(first[2 * j - 1]) : v[slot].re};
      v[slot] = multiply_add(earlier, -clip.emphasis, v[slot]);
    });
  }

  template <typename LineOrClip>
  INLINE void load_at_edge(const BlockFft& fft, const Part* samples, const LineOrClip& line, int64 position) {
    fft.fill_compactly(v, [&](int j) {
      // Both places are found before either is read, and neither read is behind a branch, so they overlap.
      const int first = PACKED ? 2 * j : j, second = first + PACKED;
      const auto place = [&](int i) {
        return WIDTH == N || i < WIDTH ? pad_position(line, position + i) : Padded{};
      };
      const Padded places[2] = {place(first), place(second)};
      const Point loaded = {
          sample(samples, line, places[0].index, 0),
          PACKED || COMPLEX_SAMPLES ? sample(samples, line, places[1].index, COMPLEX_SAMPLES) : 0};
      const auto weighed = [](Real value, Real weight) { return weight == 0 ? 0 : weight * value; };
      return Point{weighed(loaded.re, places[0].weight), weighed(loaded.im, places[1].weight)};
    });
  }

  bool is_in_halves_ = false;
};
