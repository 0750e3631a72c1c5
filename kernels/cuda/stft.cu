// Pads, frames, windows and transforms, and stores the spectrum, its magnitude, its power or its decibels.
#include "frames.cuh"
#include "levels.cuh"

INLINE void store_bin(Point& target, Point bin, const Number&) { target = bin; }
INLINE void store_bin(Real& target, Point bin, const Number& exponent) {
  target = raised_level<Output(OUTPUT)>(bin, exponent);
}

BLOCK_KERNEL stft(const Part* __restrict__ signals, TARGET* __restrict__ spectra,
                  const Factor* __restrict__ tables, const Factor* __restrict__ window, const Framing framing,
                  int64 run, const Number exponent) {
  const Team team;
  const Analyser analyser(team, tables, window);
  analyser.for_each_frame(signals, framing, run, [&](Point(&v)[SLOTS], int64 index, bool live) {
    TARGET* const spectrum = spectra + index * BINS;
    analyser.transform(v, live, [&](int k, Point bin) { store_bin(spectrum[k], bin, exponent); });
  });
}
