// A row in global memory, and the loader and storer of real rows.
#pragma once

#include "block_fft.cuh"

INLINE Point weigh(Point value, Factor weights, unsigned) { return weigh(value, weights); }
INLINE Real weigh(Real value, Factor weights, unsigned index) {
  return value * (index % 2 ? weights.im : weights.re);
}

// Elements from `length` on read as zero, and are never written.
template <typename T>
struct Row {
  T* start;
  int64 step;
  unsigned length;
  Factor weights;

  INLINE T& at(unsigned index) const { return CONTIGUOUS ? start[index] : start[index * step]; }
  INLINE T read(unsigned index) const { return weigh(index < length ? at(index) : T{}, weights, index); }
  INLINE void write(unsigned index, T value) const {
    if (index < length) at(index) = weigh(value, weights, index);
  }

  // Whether two real samples can move as one Point.
  INLINE bool moves_in_pairs() const {
    return PACKED && CONTIGUOUS && length == N && is_aligned_for<Point>(start);
  }
};

template <typename Sample>
INLINE void gather_samples(const BlockFft& fft, Point (&v)[SLOTS], Sample sample) {
  fft.each_input([&](int slot, unsigned j) {
    v[slot] = PACKED ? Point{sample(2 * j), sample(2 * j + 1)} : Point{sample(j), 0};
  });
}

INLINE void load_samples(const BlockFft& fft, Point (&v)[SLOTS], const Row<Real>& row) {
  if (!row.moves_in_pairs()) return gather_samples(fft, v, [&](unsigned j) { return row.read(j); });
  fft.each_input(
      [&](int slot, unsigned j) { v[slot] = weigh(reinterpret_cast<Point*>(row.start)[j], row.weights); });
}

INLINE void store_samples(const BlockFft& fft, const Point (&v)[SLOTS], const Row<Real>& row) {
  if (!row.moves_in_pairs())
    return fft.each_sample(v, [&](unsigned j, Real sample) { row.write(j, sample); });
  fft.each_output(
      [&](int slot, unsigned j) { reinterpret_cast<Point*>(row.start)[j] = weigh(v[slot], row.weights); });
}
