// Pads, frames, windows and transforms, and stores the spectrum, its magnitude, its power or its decibels.
#include "frames.cuh"

INLINE float square_root(float x) { return sqrtf(x); }
INLINE double square_root(double x) { return sqrt(x); }
INLINE float ten_log10(float x) { return 3.0102999566f * __log2f(x); }
INLINE double ten_log10(double x) { return 10 * log10(x); }

#include "../common/levels.h"

INLINE void store_bin(Point* spectrum, unsigned k, Point bin) { spectrum[k] = bin; }
INLINE void store_bin(Real* spectrum, unsigned k, Point bin) { spectrum[k] = level<Output(OUTPUT)>(bin); }

// A kernel that WALKS has just enough blocks to fill the GPU, and each strides through the frames. The host
// gives that stride as whole signals and remaining frames too, so that no step needs a division.
extern "C" __global__ void __launch_bounds__(ROWS* THREADS, MIN_BLOCKS)
    stft(const Part* __restrict__ signals, TARGET* __restrict__ spectra, const Factor* __restrict__ tables,
         const Factor* __restrict__ window_table, const Framing framing, int64 signals_per_step,
         int64 frames_per_step) {
  const Team team;
  const BlockFft fft(team, tables);
  const Window window(fft, window_table);
  const int64 total = framing.signals * framing.frames, step = int64(gridDim.x) * ROWS;
  int64 index = int64(blockIdx.x) * ROWS + team.row;
  int64 signal = index / framing.frames, frame = index - signal * framing.frames;

  Point next[SLOTS] = {};
  if (ROWS == 1 || index < total) load_frame(fft, signals, framing, signal, frame, next);
  do {
    Point v[SLOTS] = {};
    window.apply(next, v);
    TARGET* const spectrum = spectra + index * BINS;
    const bool live = ROWS == 1 || index < total;  // a spare team still has to meet the barriers
    if constexpr (WALKS) {  // the next frame's loads are in flight while this one is transformed
      index += step, signal += signals_per_step, frame += frames_per_step;
      if (frame >= framing.frames) frame -= framing.frames, ++signal;
      if (index < total) load_frame(fft, signals, framing, signal, frame, next);
    }
    transform_frame(fft, v, [&](unsigned k, Point bin) {
      if (live) store_bin(spectrum, k, bin);
    });
  } while (WALKS && index - team.row < total);
}
