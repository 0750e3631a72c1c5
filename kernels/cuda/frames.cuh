// What short-time operations share: frames are loaded, detrended, windowed and transformed.
#pragma once

#include "../common/framing.h"
#include "span.cuh"
#include "window.cuh"

constexpr int BINS = COMPLEX_SAMPLES ? N : N / 2 + 1;

class Analyser {
 public:
  INLINE Analyser(const Team& team, const Factor* tables, const Factor* window)
      : team_(team), fft_(team, tables), window_(window) {
    fft_.each_input([&](int slot, int j) { window_.hold(slot, j); });
  }

  INLINE void load(const Part* signals, const Framing& framing, int64 signal, int64 frame,
                   Point (&v)[SLOTS]) const {
    load_span(fft_, signals + signal * framing.signal_stride * PARTS, framing.line, framing.position(frame),
              v);
  }

  INLINE void prepare(const Point (&frame)[SLOTS], Point (&v)[SLOTS]) const {
    const Point offset = DETRENDS ? mean(frame) : Point{};
    fft_.each_input([&](int slot, int j) {
      v[slot] = window_.apply(slot, j, frame[slot] - offset);
      // Left alone, the compiler would put this off, and keep a copy of the frame while the next one loads.
      if constexpr (WALKS) asm volatile("" : : "f"(float(v[slot].re)), "f"(float(v[slot].im)));
    });
  }

  // Calls store(k, bin) once in the team for each of the BINS, and for each k always in the same thread.
  template <typename Store>
  INLINE void transform(Point (&v)[SLOTS], Store store) const {
    if constexpr (!COMPLEX_SAMPLES) return fft_.transform_real(v, true, store);
    fft_.transform(v);
    fft_.each_output([&](int slot, int k) { store(k, v[slot]); });
  }

  // Calls use(v, index of the frame in the batch, whether there is such a frame) with prepared frames.
  //
  // A kernel that WALKS has just enough blocks to fill the GPU, and each strides through the frames. The host
  // gives that stride as whole signals and remaining frames too, so that no step needs a division.
  template <typename Use>
  INLINE void for_each_frame(const Part* signals, const Framing& framing, int64 signals_per_step,
                             int64 frames_per_step, Use use) const {
    const int64 total = framing.signals * framing.frames, step = int64(gridDim.x) * ROWS;
    int64 index = team_.task(), signal = index / framing.frames, frame = index - signal * framing.frames;
    Point next[SLOTS] = {};
    if (ROWS == 1 || index < total) load(signals, framing, signal, frame, next);
    do {
      Point v[SLOTS] = {};
      prepare(next, v);
      const int64 current = index;
      if constexpr (WALKS) {  // the next frame's loads are in flight while this one is transformed
        index += step, signal += signals_per_step, frame += frames_per_step;
        if (frame >= framing.frames) frame -= framing.frames, ++signal;
        if (index < total) load(signals, framing, signal, frame, next);
      }
      use(v, current, ROWS == 1 || current < total);  // a spare team still has to meet the barriers
    } while (WALKS && index - team_.row < total);
  }

 private:
  // What to take from each point so that the frame's mean is zero. Past WIDTH the window is zero.
  INLINE Point mean(const Point (&frame)[SLOTS]) const {
    Point sum = {};
    fft_.each_input([&](int slot, int) { sum = sum + frame[slot]; });
    if constexpr (COMPLEX_SAMPLES) return Point{team_.sum(sum.re), team_.sum(sum.im)} * Real(1.0 / WIDTH);
    const Real average = team_.sum(sum.re + sum.im) * Real(1.0 / WIDTH);
    return {average, PACKED ? average : 0};
  }

  const Team& team_;
  const BlockFft fft_;
  Window window_;
};
