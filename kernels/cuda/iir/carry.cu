// Sweeps UP or DOWN, or both, over every `spacing`-th node of each row. A block takes 2^levels of those.
#include "cuda/iir/sweeps.cuh"

// A row has room for `pitch` nodes, and `count` are swept.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    carry(const Wide* __restrict__ transitions, Wide* all_nodes, int64 pitch, int64 spacing, int64 count,
          int64 levels) {
  const int span = 1 << levels;
  const unsigned blocks_each = (count + span - 1) / span;
  const int64 row = blockIdx.x / blocks_each, first = int64(blockIdx.x % blocks_each) * span;
  const Nodes nodes = {all_nodes + (row * pitch + (first + 1) * spacing - 1) * SIZE, spacing * SIZE,
                       int(min(count - first, int64(span))), transitions};
  if constexpr (UP) nodes.sweep_up(levels);
  if constexpr (DOWN) nodes.sweep_down(levels, first > 0);
}
