// A row in global memory, and the loader and storer of real rows.
#pragma once

#include "cuda/base/block_fft.cuh"

INLINE Point weigh(Point value, Factor weights, int) { return weigh(value, weights); }
INLINE Real weigh(Real value, Factor weights, int index) {
  return value * (index % 2 ? weights.im : weights.re);
}

// An inverse conjugates its source, and a DST negates the odd samples.
INLINE Point flipped(Point value, int) { return FLIPS ? conj(value) : value; }
INLINE Real flipped(Real value, int index) { return FLIPS && index % 2 ? -value : value; }

template <typename T>
struct Row {
  T* start;
  int64 step;
  int length;

  INLINE T& at(int index) const { return CONTIGUOUS ? start[index] : start[index * step]; }

  // Returns whether two real samples can move as one Point.
  INLINE bool moves_in_pairs() const {
    return PACKED && CONTIGUOUS && length == N && is_aligned_for<Point>(start);
  }
  INLINE Point* pairs() const { return reinterpret_cast<Point*>(start); }
};

// Elements from `length` on read as zero. A spare team has none.
template <typename T>
struct Source : Row<T> {
  // Calls load(read), where read(index) looks for padding only if the row is shorter than `count`.
  template <typename Load>
  INLINE void reading(int count, Load load) const {
    if (this->length >= count) return load([&](int i) { return flipped(this->at(i), i); });
    load([&](int i) { return i < this->length ? flipped(this->at(i), i) : T{}; });
  }
};

// Elements from `length` on are never written.
template <typename T>
struct Target : Row<T> {
  Factor weights;

  template <typename Value>
  INLINE Value weighed(Value value, int index) const {
    return WEIGHS ? weigh(value, weights, index) : value;
  }
  INLINE void write(int index, T value) const {
    if (!CROPS || index < this->length) this->at(index) = weighed(value, index);
  }
};

template <typename Sample>
INLINE void gather_samples(const BlockFft& fft, Point (&v)[SLOTS], Sample sample) {
  fft.each_input([&](int slot, int j) {
    v[slot] = PACKED ? Point{sample(2 * j), sample(2 * j + 1)} : Point{sample(j), 0};
  });
}

INLINE void load_samples(const BlockFft& fft, Point (&v)[SLOTS], const Source<Real>& row) {
  if (!row.moves_in_pairs()) return row.reading(N, [&](auto read) { gather_samples(fft, v, read); });
  fft.each_input([&](int slot, int j) { v[slot] = row.pairs()[j]; });
}

INLINE void store_samples(const BlockFft& fft, const Point (&v)[SLOTS], const Target<Real>& row) {
  if (!row.moves_in_pairs()) return fft.each_sample(v, [&](int j, Real sample) { row.write(j, sample); });
  fft.each_output([&](int slot, int j) { row.pairs()[j] = row.weighed(v[slot], j); });
}
