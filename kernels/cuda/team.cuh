// The threads that share one row, and the tile of shared memory through which they trade points.
//
// The host defines the constants before this text; gpudsp/plans/blocks.py chooses and explains them.
#pragma once

#include "../common/complex.h"

using Point = Complex<Real>;

extern __shared__ Point shared_memory[];

struct Team {
  // Interleaved teams put neighbouring rows on neighbouring threads, which coalesces a strided axis.
  const unsigned row = ROWS == 1 ? 0 : INTERLEAVED ? threadIdx.x % ROWS : threadIdx.x / THREADS;
  const unsigned thread = (INTERLEAVED ? threadIdx.x / ROWS : threadIdx.x) % THREADS;

  INLINE Point* points() const { return shared_memory + row * ROW_PITCH; }
  INLINE Real* reals() const {
    return reinterpret_cast<Real*>(shared_memory) + row * ROW_PITCH * (SPLIT_EXCHANGE ? 1 : 2);
  }

  INLINE void sync() const {
    if constexpr (THREADS == 1)
      return;
    else if constexpr (!INTERLEAVED && 32 % THREADS == 0)
      __syncwarp();
    else
      __syncthreads();
  }

  // Each pattern calls its argument with (slot, place in the tile). `from` and `to` may be the same.
  template <typename Writes, typename Reads>
  INLINE void exchange(const Point* from, Point* to, Writes writes, Reads reads) const {
    const auto trade = [&](auto* tile, auto part) {
      sync();  // the last trade's readers must be done with the tile
      writes([&](int slot, unsigned place) { tile[place] = part(from[slot]); });
      sync();
      reads([&](int slot, unsigned place) { part(to[slot]) = tile[place]; });
    };
    if constexpr (SPLIT_EXCHANGE) {  // half the shared memory, for twice the barriers
      trade(reals(), [](auto& point) -> auto& { return point.re; });
      trade(reals(), [](auto& point) -> auto& { return point.im; });
    } else {
      trade(points(), [](auto& point) -> auto& { return point; });
    }
  }
};
