// The sums of a run of neighbouring outputs, which a thread keeps in registers. Each sample that it reads
// then serves many taps.
#pragma once

#include "common/maths/complex.h"

// A filter has FIRST_TAPS and then any number of chunks, so that few kernels serve all lengths.
constexpr int CHUNK = 8;

template <int TAPS, int RUN>
INLINE void add_taps(Real (&sums)[RUN], const Real* samples, int pitch, const Real* last_tap, int tap_pitch) {
  Real weights[TAPS];
  UNROLL
  for (int j = 0; j < TAPS; ++j) weights[j] = last_tap[-j * tap_pitch];
  UNROLL
  for (int i = 0; i < RUN + TAPS - 1; ++i) {
    const Real sample = samples[i * pitch];
    UNROLL
    for (int j = 0; j < TAPS; ++j)
      if (i >= j && i - j < RUN) sums[i - j] = multiply_add(weights[j], sample, sums[i - j]);
  }
}

// Adds to sums[i] the products of samples i, i + 1, ... with the taps from the last one backwards.
template <int RUN>
INLINE void add_filter(Real (&sums)[RUN], const Real* samples, int pitch, const Real* last_tap, int tap_pitch,
                       int taps) {
  add_taps<FIRST_TAPS>(sums, samples, pitch, last_tap, tap_pitch);
  if constexpr (!HAS_CHUNKS) return;
  ROLLED
  for (int done = FIRST_TAPS; done < taps; done += CHUNK)
    add_taps<CHUNK>(sums, samples + done * pitch, pitch, last_tap - done * tap_pitch, tap_pitch);
}

// Infinities of both signs count too, which does no harm.
template <int RUN>
INLINE bool has_nan(const Real (&sums)[RUN]) {
  Real total = sums[0];
  UNROLL
  for (int i = 1; i < RUN; ++i) total += sums[i];
  return total != total;
}

// Sets sums[i] = sum(i) in a loop that is not unrolled. That suits a rare and lengthy sum.
template <int RUN, typename Sum>
INLINE void fill_compactly(Real (&sums)[RUN], Sum sum) {
  ROLLED
  for (int i = 0; i < RUN; ++i) {
    UNROLL
    for (int j = 1; j < RUN; ++j) sums[j - 1] = sums[j];  // Registers cannot be indexed, so they shift.
    sums[RUN - 1] = sum(i);
  }
}
