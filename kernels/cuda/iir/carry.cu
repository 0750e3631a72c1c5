// Carries a recursive filter's state across FAN segments, with a thread for each of its SIZE Reals.
//
// Going up, it finds what a group of segments adds to the state, and the groups are the next level's
// segments. Going DOWN, it replaces what each segment adds by the state that the segment starts from.
#include "common/iir/recursion.h"

constexpr int TEAMS = BLOCK_THREADS / SIZE;

// At the top there is one group for each item, and it starts from the item's given state.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    carry(const Real* __restrict__ given, Wide* __restrict__ of_groups, Wide* __restrict__ of_segments,
          const Wide* __restrict__ transition, const Recursion job, int64 segments) {
  extern __shared__ Wide shared_states[];
  const int team = threadIdx.x / SIZE, part = threadIdx.x % SIZE;
  const int64 groups = (segments + FAN - 1) / FAN, group = int64(blockIdx.x) * TEAMS + team,
              item = group / groups;
  const int64 first = (group - item * groups) * FAN;
  const bool live = team < TEAMS && item < job.filtering.items();
  const int count = live ? min(segments - first, int64(FAN)) : 0;
  Wide* const added = of_segments + (item * segments + first) * SIZE + part;

  Wide state = {};
  if (DOWN && live && groups > 1) state = of_groups[group * SIZE + part];
  if (DOWN && live && groups == 1 && job.has_states)
    state.high =
        given[(job.filtering.locate(item).filter + part / PARTS * job.state_stride) * PARTS + part % PARTS];
#pragma unroll 1
  for (int step = 0; step < FAN; ++step) {
    shared_states[threadIdx.x] = state;
    __syncthreads();
    if (step < count) {
      const Wide next =
          carried(transition + part * SIZE, shared_states + team * SIZE, SIZE, added[step * SIZE]);
      if (DOWN) added[step * SIZE] = state;
      state = next;
    }
    __syncthreads();
  }
  if (!DOWN && live) of_groups[group * SIZE + part] = state;
}
