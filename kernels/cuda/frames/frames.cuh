// What short-time operations share: frames are loaded, detrended, windowed and transformed.
#pragma once

#include "common/frames/framing.h"
#include "cuda/frames/span.cuh"
#include "cuda/frames/window.cuh"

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
    span_.load(fft, signal_, framing_.line, position_, may_be_in_halves_);
    position_ += step_;
  }

  INLINE void load(const BlockFft& fft, int64 signal, int64 frame) {
    span_.load(fft, signals_ + signal * framing_.signal_stride * PARTS, framing_.line,
               framing_.position(frame), may_be_in_halves_);
  }

  INLINE void load(const BlockFft& fft, int64 signal, const Clip& clip, int64 frame) {
    span_.load(fft, signals_ + signal * framing_.signal_stride * PARTS, clip, framing_.position(frame),
               may_be_in_halves_);
    frame_ = frame;
  }

  // Returns the noise for a sample of the frame that was loaded last.
  INLINE Real dither_of(int sample) const {
    return WIDTH == N || sample < WIDTH ? dither(framing_.clipping, frame_, sample) : 0;
  }
  INLINE Real frame_emphasis() const { return framing_.clipping.frame_emphasis.value(); }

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
  int64 position_ = -1, frame_ = 0;
  Span span_;
};

INLINE Real not_a_number() { return __int_as_float(0x7fc00000); }

// Left alone, the compiler would put off a point's window, and keep the frame while the next one loads.
INLINE void finish_now(Point value) { asm volatile("" : : "f"(float(value.re)), "f"(float(value.im))); }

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
    if constexpr (DITHERS)
      fft_.each_input([&](int slot, int j) {
        v[slot] = v[slot] + Point{reader.dither_of(2 * j), reader.dither_of(2 * j + 1)};
      });
    // What this leaves past WIDTH, the window makes zero.
    detrend(v, [&](auto visit) { fft_.each_input(visit); }, [](int) { return Real(1); });
    if constexpr (EMPHASISES_FRAMES) emphasise(v, reader.frame_emphasis());
    fft_.each_input([&](int slot, int j) {
      v[slot] = window_.apply(slot, j, v[slot]);
      if constexpr (PERSISTENT) finish_now(v[slot]);
    });
  }

  // The adjoint of what `prepare` does before the window, on the outputs of an inverse transform.
  INLINE void undo_conditioning(Point (&v)[SLOTS], Real frame_emphasis) const {
    if constexpr (EMPHASISES_FRAMES) undo_emphasis(v, frame_emphasis);
    detrend(v, [&](auto visit) { fft_.each_output(visit); }, within);
  }

  // A `live` team calls store(k, bin) once for each of the BINS, and for each k always in the same thread.
  template <typename Store>
  INLINE void transform(Point (&v)[SLOTS], bool live, Store store) const {
    if constexpr (!COMPLEX_SAMPLES) return fft_.transform_real(v, live, store);
    fft_.transform(v);
    if (live) fft_.each_output([&](int slot, int k) { store(k, v[slot]); });
  }

  // Calls use(v, index of the frame in the batch, whether there is such a frame, how many the block has) with
  // prepared frames, and fill(first index, count, value) for those that are not their signal's own.
  //
  // A block takes consecutive frames, ROWS at a time: `run` times if the kernel is PERSISTENT, and otherwise
  // once.
  template <typename Use, typename Fill>
  INLINE void for_each_frame(const Part* signals, const int64* lengths, const Framing& framing, int run,
                             Use use, Fill fill) const {
    const int most = (PERSISTENT ? run : 1) * ROWS;
    FrameReader reader(signals, framing, ROWS);
    if constexpr (!CLIPS) {
      const int64 first = int64(blockIdx.x) * most;
      const int count = min(int64(most), framing.signals * framing.frames - first);
      return step_through(reader, first, count, [&](int frame) { reader.load(fft_, first + frame); }, use);
    }
    // A block stays within one signal, so all its teams know how many of their frames are that signal's own.
    const unsigned blocks_each = (framing.frames + most - 1) / most;
    const int64 signal = blockIdx.x / blocks_each, first = int64(blockIdx.x % blocks_each) * most;
    const Clip clip(framing, RAGGED ? lengths : nullptr, signal);
    const int count = min(framing.frames - first, int64(most));
    const int own = max(min(clip.frames - first, int64(count)), 0ll);
    const int64 index = signal * framing.frames + first;
    fill(index + own, count - own, clip.fits_its_row ? framing.clipping.fill.value() : not_a_number());
    const auto load = [&](int frame) { reader.load(fft_, signal, clip, first + min(frame, own - 1)); };
    if (own > 0) step_through(reader, index, own, load, use);
  }

 private:
  // The block has `count` frames, from the batch's number `first` on. load(frame) counts from there.
  template <typename Load, typename Use>
  INLINE void step_through(FrameReader& reader, int64 first, int count, Load load, Use use) const {
    load(team_.row);
    int done = 0;
    do {
      Point v[SLOTS];
      prepare(reader, v);
      // The next frame's loads are in flight while this one is transformed.
      if (PERSISTENT && done + ROWS < count) load(done + ROWS + team_.row);
      // A spare team still has to meet the barriers.
      use(v, first + done + team_.row, ROWS == 1 || done + team_.row < count, count - done);
      done += ROWS;
    } while (PERSISTENT && done < count);
  }

  // Takes from each sample a share of the one before. The first stands in for its own predecessor.
  INLINE void emphasise(Point (&v)[SLOTS], Real share) const {
    team_.sync();
    fft_.each_input([&](int slot, int j) { team_.reals()[j] = v[slot].im; });
    team_.sync();
    fft_.each_input([&](int slot, int j) {
      v[slot] = multiply_add(Point{j ? team_.reals()[j - 1] : v[slot].re, v[slot].re}, -share, v[slot]);
    });
  }

  INLINE void undo_emphasis(Point (&v)[SLOTS], Real share) const {
    team_.sync();
    fft_.each_output([&](int slot, int j) { team_.reals()[j] = v[slot].re; });
    team_.sync();
    fft_.each_output([&](int slot, int j) {
      const Point later = {j ? v[slot].im : v[slot].im + v[slot].re,
                           j + 1 < POINTS ? team_.reals()[j + 1] : 0};
      v[slot] = multiply_add(later, -share, v[slot]);
    });
  }

  static INLINE Real within(int i) { return WIDTH == N || i < WIDTH; }
  static INLINE Real ramp(int i) { return WIDTH == N || i < WIDTH ? Real(i) - Real(WIDTH - 1) / 2 : 0; }

  // `each` visits the thread's points, and constant(sample) is one within the frame.
  template <typename Each, typename Constant>
  INLINE void detrend(Point (&v)[SLOTS], Each each, Constant constant) const {
    if constexpr (TREND != NO_TREND) remove_along(v, each, constant, WIDTH);
    // The lowest bins of a long frame are so narrow that the rounding of a large mean would show in them.
    if constexpr (TREND != NO_TREND && WIDTH > 4096) remove_along(v, each, within, WIDTH);
    if constexpr (TREND == LINEAR_TREND && WIDTH > 1)
      remove_along(v, each, ramp, WIDTH * (1.0 * WIDTH * WIDTH - 1) / 12);
  }

  // Takes from the frame its part along shape(sample).
  template <typename Each, typename Shape>
  INLINE void remove_along(Point (&v)[SLOTS], Each each, Shape shape, double squared_norm) const {
    const auto weights = [&](int j) {
      return PACKED ? Factor{shape(2 * j), shape(2 * j + 1)}
                    : Factor{shape(j), COMPLEX_SAMPLES ? shape(j) : 0};
    };
    Point sum = {};
    each([&](int slot, int j) { sum = sum + weigh(v[slot], weights(j)); });
    const Real real_sum = team_.sum(COMPLEX_SAMPLES ? sum.re : sum.re + sum.im);
    const Point amount =
        Point{real_sum, COMPLEX_SAMPLES ? team_.sum(sum.im) : real_sum} * Real(1 / squared_norm);
    each([&](int slot, int j) { v[slot] = v[slot] - weigh(amount, weights(j)); });
  }

  const Team& team_;
  const BlockFft fft_;
  Window window_;
};
