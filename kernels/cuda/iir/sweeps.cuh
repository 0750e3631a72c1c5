// Carries a recursive filter's state along a row, as a prefix sum in a tree (Brent and Kung's).
//
// A node is a state of SIZE Reals. At first, node 0 is the row's initial state, and each later one is what
// the segment before it adds. After the sweeps up and down, each is the state that its own segment starts
// from.
#pragma once

#include "common/iir/recursion.h"

// The block's share of a row's nodes. All the block's threads sweep it together.
struct Nodes {
  Wide* first;
  int64 spacing;  // They lie so many Wides apart.
  int count;
  // Level l takes a state across 2^l of these nodes. Each matrix is stored column by column.
  const Wide* transitions;

  // Each node 2^l k - 1 becomes the sum of the 2^l nodes that end with it.
  INLINE void sweep_up(int levels) const {
    ROLLED
    for (int level = 0; level < levels; ++level) add_earlier(level, (2 << level) - 1);
  }

  // The last node of 2^levels must be final, and so must any that the block `has_earlier` than its first.
  INLINE void sweep_down(int levels, bool has_earlier) const {
    ROLLED
    for (int level = levels - 1; level >= 0; --level)
      add_earlier(level, ((has_earlier ? 1 : 3) << level) - 1);
  }

 private:
  // From node `from` on, every other one at this level takes in the one before it.
  INLINE void add_earlier(int level, int from) const {
    const int span = 1 << level;
    ROLLED
    for (int i = threadIdx.x; from + i / SIZE * 2 * span < count; i += BLOCK_THREADS) {
      Wide* const node = first + (from + i / SIZE * 2 * span) * spacing;
      const int part = i % SIZE;
      node[part] =
          carried(transitions + level * SIZE * SIZE + part, node - span * spacing, SIZE, node[part], SIZE);
    }
    __syncthreads();
  }
};
