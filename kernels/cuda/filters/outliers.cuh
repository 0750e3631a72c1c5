// Finds outliers, and convolves around them. kernels/common/filters/outliers.h says what they are.
#pragma once

#include "common/filters/filtering.h"
#include "common/filters/outliers.h"

INLINE unsigned class_of_pair(Real first, Real second) {
  return class_of(__float_as_uint(float(fabs(first) + fabs(second))));
}

// The union of `count` sets in shared memory, left in the first. One whole warp calls it.
INLINE void unite_in_a_warp(unsigned* sets, int count) {
  const int lane = threadIdx.x % 32;
  unsigned all = 0;
#pragma unroll 4
  for (int i = lane; i < count; i += 32) all |= sets[i];
  sets[lane] = all;
  __syncwarp();
  if (lane > 0) return;
  UNROLL
  for (int other = 1; other < 32; ++other) all |= sets[other];
  sets[0] = all;
}

// One output, straight from the image. tap(i, j) lies i rows and j columns before the last one.
template <typename Sample, typename Tap>
INLINE Real defining_sum(const Filtering& job, const Sample* image, int64 row, int64 column, Tap tap) {
  const Extent &y = job.y, &x = job.x;
  const int64 left = x.origin(column);
  const bool is_inside = x.line.holds(left, x.taps);
  Real sum = 0;
  ROLLED
  for (int i = 0; i < y.taps; ++i) {
    const Padded down = pad_position(y.line, y.origin(row) + i);
    if (down.weight == 0) continue;
    const Sample* const samples = image + down.index * y.line.stride;
    ROLLED
    for (int j = 0; j < x.taps; ++j) {
      const Padded across = is_inside ? Padded{left + j, 1} : pad_position(x.line, left + j);
      const Real weight = tap(i, j);
      const Real term = weight * Real(samples[across.index * x.line.stride]);
      sum += across.weight != 0 && !x.skips(weight) ? term : 0;
    }
  }
  return sum;
}

template <typename Sample>
INLINE Real defining_sum(const Filtering& job, const Sample* image, int64 row, int64 column,
                         const Real* taps) {
  const Real* const last = taps + job.y.taps * job.x.taps - 1;
  return defining_sum(job, image, row, column, [&](int i, int j) { return last[-i * job.x.taps - j]; });
}
