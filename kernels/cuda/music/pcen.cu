// A warp smooths and compresses one row. Its lanes take neighbouring frames, and join their sums by a scan.
#include "cuda/functions/primitives.cuh"
// This comes after the elementwise functions, which it uses.
#include "common/music/pcen.h"

constexpr int WARP = 32, STEPS = 5, AT_ONCE = 4;

// decays[k] is what the smoother leaves of a value after k frames, for k up to WARP.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    pcen(const Real* __restrict__ values, const Real* __restrict__ reference, const Real* __restrict__ states,
         Real* __restrict__ results, const Real* __restrict__ decays, const EnergyNormalization job) {
  const int lane = threadIdx.x % WARP;
  const int64 row = int64(blockIdx.x) * (BLOCK_THREADS / WARP) + threadIdx.x / WARP;
  if (row >= job.items()) return;
  const ItemPlace place = job.locate(row);
  Real to_lane[STEPS], over_half[STEPS];
  UNROLL
  for (int step = 0; step < STEPS; ++step)
    to_lane[step] = decays[lane % (1 << step) + 1], over_half[step] = decays[1 << step];
  const Real from_state = decays[lane], over_one = decays[1], over_warp = decays[WARP];

  Real state = states[row * job.state_stride];
  ROLLED
  for (int64 first = 0; first < job.frames; first += AT_ONCE * WARP) {
    Real own[AT_ONCE], sums[AT_ONCE];
    UNROLL
    for (int i = 0; i < AT_ONCE; ++i) {
      const int64 frame = min(first + i * WARP + lane, job.frames - 1);
      own[i] = values[place.source + frame * job.source_step];
      sums[i] = reference[place.filter + frame * job.reference_step];
    }
    UNROLL
    for (int i = 0; i < AT_ONCE; ++i) {
      // Each step joins two groups of lanes. A group's total is the sum of its last lane.
      Real total = sums[i] *= job.share.value();
      UNROLL
      for (int step = 0; step < STEPS; ++step) {
        const Real other = __shfl_xor_sync(~0u, total, 1 << step);
        const bool is_later = lane >> step & 1;
        if (is_later) sums[i] += to_lane[step] * other;
        total = is_later ? total + over_half[step] * other : other + over_half[step] * total;
      }
      const int64 frame = first + i * WARP + lane;
      const Real smoothed = sums[i] + from_state * state;
      const Real result =
          job.compresses ? job.compress(job.divide(own[i], job.log_gain(smoothed))) : smoothed;
      if (frame < job.frames) results[place.target + frame * job.target_step] = result;
      state = over_one * total + over_warp * state;
    }
  }
}
