// Pads, frames, windows and transforms, and stores the spectrum, its magnitude, its power or its decibels.
#include "frames.cuh"
#include "levels.cuh"

INLINE void store_bin(Point* spectrum, int k, Point bin) { spectrum[k] = bin; }
INLINE void store_bin(Real* spectrum, int k, Point bin) { spectrum[k] = level<Output(OUTPUT)>(bin); }

BLOCK_KERNEL stft(const Part* __restrict__ signals, TARGET* __restrict__ spectra,
                  const Factor* __restrict__ tables, const Factor* __restrict__ window, const Framing framing,
                  int64 signals_per_step, int64 frames_per_step) {
  const Team team;
  const Analyser analyser(team, tables, window);
  analyser.for_each_frame(signals, framing, signals_per_step, frames_per_step,
                          [&](Point(&v)[SLOTS], int64 index, bool live) {
                            TARGET* const spectrum = spectra + index * BINS;
                            analyser.transform(v, [&](int k, Point bin) {
                              if (live) store_bin(spectrum, k, bin);
                            });
                          });
}
