// The loader of short-time operations: pads, frames and converts a signal, then windows and transforms it.
#pragma once

#include "../common/framing.h"
#include "block_fft.cuh"

// One part of a sample: an integer type, or Real.
using Part = PART;
constexpr unsigned PARTS = COMPLEX_SAMPLES ? 2 : 1;
constexpr unsigned BINS = COMPLEX_SAMPLES ? N : N / 2 + 1;

INLINE void load_frame(const BlockFft& fft, const Part* signals, const Framing& framing, int64 signal,
                       int64 frame, Point (&v)[SLOTS]) {
  const Part* const samples = signals + signal * framing.signal_stride * PARTS;
  const int64 position = frame * framing.hop - framing.pad;
  const Part* const first = samples + position * PARTS;
  const bool inside = position >= 0 && position + N <= framing.length;
  if ((PACKED || COMPLEX_SAMPLES) && inside && framing.sample_stride == 1 &&
      is_aligned_for<Complex<Part>>(first)) {
    fft.each_input([&](int slot, unsigned j) {
      const Complex<Part> pair = reinterpret_cast<const Complex<Part>*>(first)[j];
      v[slot] = {Real(pair.re), Real(pair.im)};
    });
    return;
  }
  const auto point = [](unsigned j, auto read) {
    return PACKED ? Point{read(2 * j, 0), read(2 * j + 1, 0)}
                  : Point{read(j, 0), COMPLEX_SAMPLES ? read(j, 1) : 0};
  };
  const int64 step = framing.sample_stride * PARTS;
  const auto sample = [&](int64 index, unsigned part) { return Real(samples[index * step + part]); };
  if (inside) {
    fft.each_input([&](int slot, unsigned j) {
      v[slot] = point(j, [&](unsigned i, unsigned part) { return sample(position + i, part); });
    });
    return;
  }
  fft.fill_compactly(v, [&](unsigned j) {
    return point(j, [&](unsigned i, unsigned part) {
      const Padded padded = pad_position(framing, position + i);
      return padded.weight == 0 ? 0 : padded.weight * sample(padded.index, part);
    });
  });
}

// One Factor for each point: two weights of a packed frame, or the same one twice.
class Window {
 public:
  INLINE Window(const BlockFft& fft, const Factor* table) : fft_(fft), table_(table) {
    fft.each_input([&](int slot, unsigned j) { weights_.hold(slot, table + j); });
  }

  INLINE void apply(const Point (&frame)[SLOTS], Point (&v)[SLOTS]) const {
    fft_.each_input([&](int slot, unsigned j) {
      v[slot] = weigh(frame[slot], weights_.get(slot, table_ + j));
      // Left alone, the compiler would put this off, and keep a copy of the frame while the next one loads.
      if constexpr (WALKS) asm volatile("" : : "f"(float(v[slot].re)), "f"(float(v[slot].im)));
    });
  }

 private:
  const BlockFft& fft_;
  const Factor* const table_;
  Entries weights_;
};

// Calls store(k, bin) once in the team for each of the BINS.
template <typename Store>
INLINE void transform_frame(const BlockFft& fft, Point (&v)[SLOTS], Store store) {
  if constexpr (!COMPLEX_SAMPLES) return fft.transform_real(v, store);
  fft.transform(v);
  fft.each_output([&](int slot, unsigned k) { store(k, v[slot]); });
}
