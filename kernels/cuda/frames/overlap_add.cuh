// Overlap-add of frames that are HOP apart, in shared memory. It holds the sums under the last frame.
#pragma once

#include "cuda/base/block_fft.cuh"
#include "cuda/frames/window.cuh"

// A complex signal is added up as a real one of twice the length.
constexpr int HOP_REALS = COMPLEX_SAMPLES ? 2 * HOP : HOP, FRAME_REALS = COMPLEX_SAMPLES ? 2 * N : N;

class OverlapAdder {
 public:
  INLINE OverlapAdder(const Team& team, const BlockFft& fft, const Factor* window, Real* sums)
      : team_(team), fft_(fft), sums_(sums), window_(window) {
    fft.each_output([&](int slot, int j) { window_.hold(slot, j); });
    team.each(FRAME_REALS, [&](int i) { cell(i) = 0; });
    team.sync();
  }

  // Moves on by a hop, and adds the transform's outputs under the window. adjust() may change them after
  // that.
  template <typename Adjust>
  INLINE void add(Point (&v)[SLOTS], Adjust adjust) const {
    fft_.each_output([&](int slot, int j) { v[slot] = window_.apply(slot, j, v[slot]); });
    adjust();
    fft_.each_output([&](int slot, int j) { v[slot] = v[slot] + read(REALS_EACH * j + HOP_REALS); });
    team_.sync();
    fft_.each_output([&](int slot, int j) { write(REALS_EACH * j, v[slot]); });
    team_.sync();
  }

  // Calls put(i, sum) for the hop that no later frame reaches.
  template <typename Put>
  INLINE void each_finished(Put put) const {
    team_.each(HOP_REALS, [&](int i) { put(i, cell(i)); });
  }

  // Adds the first COUNT sums after that hop to the `target`, which is all read before any of it is written.
  template <int COUNT>
  INLINE void hand_over(Real* target) const {
    Real others[COUNT / THREADS + 1];
    const auto each = [&](auto visit) {
      UNROLL
      for (int round = 0; round * THREADS < COUNT; ++round)
        if (const int i = round * THREADS + team_.thread; i < COUNT) visit(i, others[round]);
    };
    each([&](int i, Real& other) { other = target[i]; });
    each([&](int i, Real& other) { target[i] = cell(HOP_REALS + i) + other; });
  }

  // Does the same one by one, for the sums that have a place(i).
  template <typename Place>
  INLINE void hand_over_compactly(int count, Place place) const {
    ROLLED
    for (int i = team_.thread; i < count; i += THREADS)
      if (Real* const sum = place(i)) *sum += cell(HOP_REALS + i);
  }

  // Multiplies that hop's sums by gain(i). Each thread takes the sums that it takes in `each_finished`.
  template <typename Gain>
  INLINE void scale_finished(Gain gain) const {
    ROLLED
    for (int i = team_.thread; i < HOP_REALS; i += THREADS) cell(i) *= gain(i);
  }

 private:
  static constexpr int REALS_EACH = PACKED || COMPLEX_SAMPLES ? 2 : 1;  // A point holds so many.

  // An odd hop parts each point's two samples. Even and odd positions then lie apart, half the banks out of
  // step, so that neither pairs nor single samples conflict.
  static constexpr bool IS_SPLIT = REALS_EACH == 2 && HOP_REALS % 2 == 1;
  static constexpr int ODD_START = (FRAME_REALS / 2 + 15) / 32 * 32 + 16;

  INLINE Real& cell(int i) const { return sums_[IS_SPLIT ? i / 2 + i % 2 * ODD_START : i]; }

  // Minus zero, since adding that is no work.
  INLINE Point read(int i) const {
    const auto single = [&](int at) { return at < FRAME_REALS ? cell(at) : -Real(0); };
    if (REALS_EACH == 1 || IS_SPLIT || i >= FRAME_REALS) return {single(i), single(i + 1)};
    return reinterpret_cast<const Point*>(sums_)[i / 2];
  }

  INLINE void write(int i, Point value) const {
    if constexpr (REALS_EACH == 2 && !IS_SPLIT) {
      reinterpret_cast<Point*>(sums_)[i / 2] = value;
      return;
    }
    cell(i) = value.re;
    if (REALS_EACH == 2) cell(i + 1) = value.im;
  }

  const Team& team_;
  const BlockFft& fft_;
  Real* const sums_;
  Window window_;
};
