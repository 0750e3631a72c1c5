// What short-time operations share: frames are loaded, detrended, windowed and transformed.
#pragma once

#include "../common/framing.h"
#include "span.cuh"
#include "window.cuh"

constexpr int BINS = COMPLEX_SAMPLES ? N : N / 2 + 1;

enum Trend { NO_TREND, CONSTANT_TREND, LINEAR_TREND };

// Loads frames that lie `step` apart in a batch, where each signal's frames follow those of the one before.
// It only adds to a position, until that leaves the signal.
class FrameReader {
 public:
  INLINE FrameReader(const Part* signals, const Framing& framing, int step)
      : signals_(signals),
        framing_(framing),
        step_(step * framing.hop),
        may_be_in_halves_(
            !are_pairs_aligned(signals, framing.line, framing.signal_stride | framing.hop | framing.pad)) {}

  // A spare team's index, beyond the batch, gives some frame of it.
  INLINE void load(const BlockFft& fft, int64 index) {
    if (!framing_.line.holds(position_, WIDTH))
      seek(ROWS == 1 ? index : min(index, framing_.signals * framing_.frames - 1));
    span_.load(fft, signal_, framing_.line, position_);
    position_ += step_;
  }

  INLINE void load(const BlockFft& fft, int64 signal, int64 frame) {
    span_.load(fft, signals_ + signal * framing_.signal_stride * PARTS, framing_.line,
               framing_.position(frame));
  }

  using Points = Point[SLOTS];
  INLINE const Points& frame(const Team& team, const BlockFft& fft) {
    span_.settle(team, fft, may_be_in_halves_);
    return span_.v;
  }

 private:
  INLINE void seek(int64 index) {
    const int64 signal = index / framing_.frames;
    signal_ = signals_ + signal * framing_.signal_stride * PARTS;
    position_ = framing_.position(index - signal * framing_.frames);
  }

  const Part* const signals_;
  const Framing& framing_;
  const int64 step_;
  const bool may_be_in_halves_;
  const Part* signal_ = nullptr;
  int64 position_ = -1;
  Span span_;
};

class Analyser {
 public:
  INLINE Analyser(const Team& team, const Factor* tables, const Factor* window)
      : team_(team), fft_(team, tables), window_(window) {
    fft_.each_input([&](int slot, int j) { window_.hold(slot, j); });
  }

  INLINE const BlockFft& fft() const { return fft_; }

  // Detrends and windows the frame that was loaded last.
  INLINE void prepare(FrameReader& reader, Point (&v)[SLOTS]) const {
    const Point(&frame)[SLOTS] = reader.frame(team_, fft_);
    UNROLL
    for (int slot = 0; slot < SLOTS; ++slot) v[slot] = frame[slot];
    if constexpr (TREND != NO_TREND) remove_along(v, [](int) { return Real(1); }, WIDTH);
    if constexpr (TREND == LINEAR_TREND && WIDTH > 1)
      remove_along(v, ramp, WIDTH * (1.0 * WIDTH * WIDTH - 1) / 12);
    fft_.each_input([&](int slot, int j) {
      v[slot] = window_.apply(slot, j, v[slot]);
      // Left alone, the compiler would put this off, and keep a copy of the frame while the next one loads.
      if constexpr (WALKS) asm volatile("" : : "f"(float(v[slot].re)), "f"(float(v[slot].im)));
    });
  }

  // A `live` team calls store(k, bin) once for each of the BINS, and for each k always in the same thread.
  template <typename Store>
  INLINE void transform(Point (&v)[SLOTS], bool live, Store store) const {
    if constexpr (!COMPLEX_SAMPLES) return fft_.transform_real(v, live, store);
    fft_.transform(v);
    if (live) fft_.each_output([&](int slot, int k) { store(k, v[slot]); });
  }

  // Calls use(v, index of the frame in the batch, whether there is such a frame) with prepared frames.
  //
  // A block takes consecutive frames, ROWS at a time: `run` times if the kernel WALKS, and otherwise once.
  template <typename Use>
  INLINE void for_each_frame(const Part* signals, const Framing& framing, int run, Use use) const {
    const int64 total = framing.signals * framing.frames,
                first = int64(blockIdx.x) * (WALKS ? run : 1) * ROWS;
    int left = WALKS ? int(min(int64(run * ROWS), total - first)) : 1;  // of the block's frames
    int64 index = first + team_.row;
    FrameReader reader(signals, framing, ROWS);
    reader.load(fft_, index);
    do {
      Point v[SLOTS];
      prepare(reader, v);
      left -= ROWS;
      if (left > 0)
        reader.load(fft_, index + ROWS);          // these loads are in flight while this frame is transformed
      use(v, index, ROWS == 1 || index < total);  // a spare team still has to meet the barriers
      index += ROWS;
    } while (left > 0);
  }

 private:
  static INLINE Real ramp(int i) { return WIDTH == N || i < WIDTH ? Real(i) - Real(WIDTH - 1) / 2 : 0; }

  // Takes from the frame its part along shape(sample). What this leaves past WIDTH, the window makes zero.
  template <typename Shape>
  INLINE void remove_along(Point (&v)[SLOTS], Shape shape, double squared_norm) const {
    const auto weights = [&](int j) {
      return PACKED ? Factor{shape(2 * j), shape(2 * j + 1)}
                    : Factor{shape(j), COMPLEX_SAMPLES ? shape(j) : 0};
    };
    Point sum = {};
    fft_.each_input([&](int slot, int j) { sum = sum + weigh(v[slot], weights(j)); });
    const Real real_sum = team_.sum(COMPLEX_SAMPLES ? sum.re : sum.re + sum.im);
    const Point amount =
        Point{real_sum, COMPLEX_SAMPLES ? team_.sum(sum.im) : real_sum} * Real(1 / squared_norm);
    fft_.each_input([&](int slot, int j) { v[slot] = v[slot] - weigh(amount, weights(j)); });
  }

  const Team& team_;
  const BlockFft fft_;
  Window window_;
};
