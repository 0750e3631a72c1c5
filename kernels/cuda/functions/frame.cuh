// One frame, as a printed function sees it. gpudsp/_core/functions/cuda/printer.py writes the calls.
#pragma once

#include "common/functions/ending.h"
#include "cuda/frames/frames.cuh"
#include "cuda/functions/primitives.cuh"

// gpudsp/_core/functions/cuda/launcher.py packs this struct.
struct FunctionJob {
  Framing result_framing, framings[SIGNALS];
  Places arrays[INPUTS + 1];  // The result's come after the inputs'.
  Envelope envelope;
  int64 run, runs;
  Real numbers[NUMBERS];
};

constexpr bool MAKES_SIGNALS = ENDING == FILTER || ENDING == ADJOINT;

// A thread's bins of one spectrum. Unless the row is PACKED, it has no high ones.
struct Spectrum : HermitianRow {
  INLINE Point& operator[](int slot) { return slot < SLOTS ? low[slot] : high[slot - SLOTS]; }
};

// Does what Team::each does. A function's vectors may be far longer than its frames, so it unrolls less.
template <typename Visit>
INLINE void each_value(const Team& team, int count, Visit visit) {
#pragma unroll 4
  for (int i = team.thread; i < count; i += THREADS) visit(i);
}

template <typename Give>
class Frame {
 public:
  // give(i, slot, value) takes the function's results. Each input begins at its signal's first frame.
  INLINE Frame(const Team& team, const BlockFft& fft, const FunctionJob& job, Spectrum* spectra,
               const Real* const* inputs, int64 number, int64 frames, Give give)
      : team_(team),
        fft_(fft),
        job_(job),
        spectra_(spectra),
        inputs_(inputs),
        number_(number),
        frames_(frames),
        give_(give) {}

  // These call visit(index, slot) once in the team for each value. Only a bin has a slot.
  template <typename Visit>
  INLINE void each_bin(Visit visit) const {
    fft_.each_output([&](int slot, int k) {
      if (COMPLEX_SAMPLES || 2 * k <= POINTS) visit(k, slot);
      if (PACKED && 2 * k < POINTS) visit(POINTS - k, SLOTS + slot);
    });
  }
  template <typename Visit>
  INLINE void each(int count, Visit visit) const {
    each_value(team_, count, [&](int i) { visit(i, 0); });
  }

  INLINE Real bin(int signal, int part, int slot) const {
    return part ? spectra_[signal][slot].im : spectra_[signal][slot].re;
  }
  template <int INPUT>
  INLINE Real input(int part, int shift, int i) const {
    constexpr int STEP = INPUT_STEPS[INPUT];
    const Places& places = job_.arrays[INPUT];
    const Real* const values = inputs_[INPUT] + shifted_frame(number_, shift, frames_) * places.frame + part;
    return STEP ? values[i * STEP] : values[i * places.value];
  }
  INLINE Real number(int place) const { return job_.numbers[place]; }
  INLINE Real is_real_bin(int k) const { return k == 0 || 2 * k == N; }
  INLINE Real frame_count() const { return Real(frames_); }

  INLINE void give(int i, int slot, Real re, Real im = 0) const { give_(i, slot, Point{re, im}); }

  // These join the threads' own sums and extremes.
  INLINE Real sum(Real own) const { return team_.sum(own); }
  INLINE Real min(Real own) const {
    return team_.reduce(own, [](Real a, Real b) { return elementwise::minimum(a, b); });
  }
  INLINE Real max(Real own) const {
    return team_.reduce(own, [](Real a, Real b) { return elementwise::maximum(a, b); });
  }

  // The rest work on vectors that are kept in the team's memory, and which are given by their places.
  INLINE Real* kept(int place) const { return team_.extra() + place; }
  INLINE void sync() const { team_.sync(); }

  INLINE Real spread(int place, int count, int start, int step, int i) const {
    const int source = (i - start) / step;
    return (i - start) % step == 0 && source >= 0 && source < count ? kept(place)[source] : 0;
  }

  // Each thread takes a stretch, whose length is odd so that the threads use different banks.
  INLINE void running_sum(int source, int count, int target, int) const {
    const int each = (count + THREADS - 1) / THREADS | 1;
    const int first = team_.thread * each, end = ::min(first + each, count);
    Real total = 0;
    for (int i = first; i < end; ++i) total += kept(source)[i];
    sync();
    team_.reals()[team_.thread] = total;
    sync();
    total = 0;
    for (int earlier = 0; earlier < team_.thread; ++earlier) total += team_.reals()[earlier];
    for (int i = first; i < end; ++i) kept(target)[i] = total += kept(source)[i];
    sync();
  }

  INLINE void product(int source, int rows, int target, int columns, int input, int part,
                      bool is_transposed) const {
    const Places& places = job_.arrays[input];
    const int64 down = is_transposed ? places.value : places.frame;
    const int64 across = is_transposed ? places.frame : places.value;
    ROLLED
    for (int column = team_.thread; column < columns; column += THREADS) {
      const Real* weight = inputs_[input] + column * across + part;
      Real total = 0;
#pragma unroll 8
      for (int row = 0; row < rows; ++row, weight += down) total += kept(source)[row] * *weight;
      kept(target)[column] = total;
    }
    sync();
  }

 private:
  const Team& team_;
  const BlockFft& fft_;
  const FunctionJob& job_;
  Spectrum* const spectra_;
  const Real* const* const inputs_;
  const int64 number_, frames_;
  const Give give_;
};
