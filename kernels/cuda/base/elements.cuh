// What kernels share that make each element of an array by itself, for any strides.
//
// gpudsp/_core/targets/cuda/elements.py launches them. SOURCE is the first array's type, and TARGET the
// last's.
#pragma once

#include "common/maths/complex.h"

#define ELEMENT_KERNEL extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 2)

struct Index {
  int64 along[AXES];

  INLINE int64 last() const { return along[AXES - 1]; }
  INLINE Index with_last(int64 place) const {
    Index moved = *this;
    moved.along[AXES - 1] = place;
    return moved;
  }
};

struct Layouts {
  int64 count[AXES];  // This is the shape of the last array.
  int64 strides[ARRAYS][AXES];
  // A row runs along the FASTEST axis. It is cut into `shares`, each for 2^lane_bits threads.
  int64 rows, shares, lane_bits;

  INLINE int64 offset(int array, const Index& index) const {
    int64 sum = 0;
    UNROLL
    for (int axis = 0; axis < AXES; ++axis) {
      const bool is_dense = axis == FASTEST && DENSE_ARRAYS >> array & 1;
      sum += index.along[axis] * (is_dense ? 1 : strides[array][axis]);
    }
    return sum;
  }

  // Calls store(index, make(index)) for each element. A thread makes all its own before it stores any,
  // so that their loads are in flight together.
  template <typename Make, typename Store>
  INLINE void each(Make make, Store store) const {
    const int lanes = 1 << lane_bits;
    unsigned long long row =
        int64(blockIdx.x / unsigned(shares)) * (BLOCK_THREADS >> lane_bits) + (threadIdx.x >> lane_bits);
    const int64 first = int64(blockIdx.x % unsigned(shares)) * lanes * EACH + (threadIdx.x & (lanes - 1));
    if (row >= rows || first >= count[FASTEST]) return;
    Index indices[EACH];
    UNROLL
    for (int axis = AXES - 1; axis >= 0; --axis) {
      if (axis == FASTEST) continue;
      const unsigned long long size = count[axis], rest = row < size ? 0 : row / size;
      indices[0].along[axis] = row - rest * size;
      row = rest;
    }
    const int left = min(count[FASTEST] - first, int64(lanes * EACH));
    decltype(make(indices[0])) values[EACH];
    UNROLL
    for (int i = 0; i < EACH; ++i) {
      // In place of an element past the end, the thread does its first again. That spares all branches.
      indices[i] = indices[0];
      indices[i].along[FASTEST] = first + unsigned(i * lanes < left ? i * lanes : 0);
      values[i] = make(indices[i]);
    }
    UNROLL
    for (int i = 0; i < EACH; ++i) store(indices[i], values[i]);
  }

  template <typename Make>
  INLINE void fill(TARGET* out, Make make) const {
    each(make, [&](const Index& index, TARGET value) { out[offset(ARRAYS - 1, index)] = value; });
  }
};

template <typename Sample>
INLINE Real widened(Sample sample) {
  return Real(sample);
}
INLINE Factor widened(Factor sample) { return sample; }
