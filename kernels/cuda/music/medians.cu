// A thread finds the running medians of a segment of one row, with its window of SIZE in registers.
#include "common/music/median.h"

// Neighbouring threads take neighbouring rows, which coalesces if those lie side by side.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    medians(const Real* __restrict__ values, Real* __restrict__ results, const RunningMedian job,
            int64 segment) {
  const int64 thread = int64(blockIdx.x) * BLOCK_THREADS + threadIdx.x,
              first = thread / job.items() * segment;
  if (first >= job.line.length) return;
  const ItemPlace place = job.locate(thread % job.items());
  const Real infinite = __int_as_float(0x7f800000);
  const auto address = [&](int i) {
    return values + place.source + pad_position(job.line, first - SIZE / 2 + i).index * job.line.stride;
  };
  Real window[SIZE];
  UNROLL
  for (int i = 0; i < SIZE; ++i) window[i] = infinite;
  const int steps = min(segment, job.line.length - first) + SIZE - 1;
  // Each step's two samples are loaded while the window changes for the step before.
  Real old = infinite, fresh = *address(0);
  ROLLED
  for (int i = 0; i < steps; ++i) {
    const Real *const leaving = address(max(i + 1 - SIZE, 0)), *const coming = address(i + 1);
    const Real next_old = *leaving, next_fresh = *coming;
    replace_sorted(window, SIZE, ordered(old, infinite), ordered(fresh, infinite), infinite);
    if (i >= SIZE - 1) results[place.target + (first + i - (SIZE - 1)) * job.line.stride] = window[SIZE / 2];
    old = i + 1 < SIZE ? infinite : next_old, fresh = next_fresh;
  }
}
