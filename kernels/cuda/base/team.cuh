// The threads that share one row, and the tile of shared memory through which they trade points.
//
// The host defines the constants before this text; gpudsp/_core/targets/cuda/block_fft.py
// explains them.
#pragma once

#include "common/maths/complex.h"

using Point = Complex<Real>;

constexpr int BLOCK_THREADS = ROWS * THREADS;
#define BLOCK_KERNEL extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, MIN_BLOCKS)

// Every team's tile, and then whatever extra memory the kernel asks for each team.
extern __shared__ __align__(16) Point shared_memory[];

struct Team {
  Point* const tiles = shared_memory;  // These are the whole block's.

  // Interleaved teams put neighbouring rows on neighbouring threads, which coalesces a strided axis.
  const int row = ROWS == 1 ? 0 : INTERLEAVED ? threadIdx.x % ROWS : threadIdx.x / THREADS;
  const int thread = (INTERLEAVED ? threadIdx.x / ROWS : threadIdx.x) % THREADS;

  INLINE Point* points() const { return tiles + row * ROW_PITCH; }
  INLINE Real* reals() const {
    return reinterpret_cast<Real*>(tiles) + row * ROW_PITCH * (SPLIT_EXCHANGE ? 1 : 2);
  }

  // Room in the tile for a real row in order. The tiles are spaced for Points, which half a warp moves at a
  // time, so for Reals the teams of the other half shift to banks that are free.
  INLINE Real* samples() const {
    constexpr bool SHIFTS = THREADS % 2 == 0 && 16 % THREADS == 0 && N + THREADS <= 2 * ROW_PITCH;
    return reals() + (SHIFTS && threadIdx.x % 32 >= 16 ? THREADS : 0);
  }
  INLINE Point* sample_pairs() const { return reinterpret_cast<Point*>(samples()); }

  static INLINE Real* all_extra() { return reinterpret_cast<Real*>(shared_memory) + EXTRA_START; }
  INLINE Real* extra() const { return all_extra() + row * EXTRA_PITCH; }

  // The team's number in the whole launch.
  INLINE int64 task() const { return int64(blockIdx.x) * ROWS + row; }

  // Calls visit(i) once in the team for each i below a constant count.
  template <typename Visit>
  INLINE void each(int count, Visit visit) const {
    UNROLL
    for (int first = 0; first < count; first += THREADS)
      if (first + thread < count) visit(first + thread);
  }

  INLINE void sync() const {
    if constexpr (THREADS == 1)
      return;
    else if constexpr (!INTERLEAVED && 32 % THREADS == 0)
      __syncwarp();
    else if constexpr (!INTERLEAVED && ROWS > 1 && THREADS % 32 == 0)  // The team has a barrier of its own.
      asm volatile("bar.sync %0, %1;" : : "r"(row + 1), "n"(THREADS) : "memory");
    else
      __syncthreads();
  }

  // Returns the same total to every thread. It combines every GROUPS-th value, and then those totals.
  template <typename Combine>
  INLINE Real reduce(Real value, Combine combine) const {
    constexpr int GROUPS = THREADS < 8 ? 1 : THREADS <= 64 ? 8 : 16;
    if constexpr (THREADS == 1) return value;
    Real *const values = reals(), *const of_groups = values + THREADS;
    sync();
    values[thread] = value;
    sync();
    if (thread < GROUPS) {
      UNROLL
      for (int first = GROUPS; first < THREADS; first += GROUPS)
        if (first + GROUPS <= THREADS || first + thread < THREADS)
          value = combine(value, values[first + thread]);
      of_groups[thread] = value;
    }
    sync();
    Real total = of_groups[0];
    UNROLL
    for (int group = 1; group < GROUPS; ++group) total = combine(total, of_groups[group]);
    return total;
  }

  INLINE Real sum(Real value) const {
    return reduce(value, [](Real a, Real b) { return a + b; });
  }

  // Each pattern calls its argument with (slot, place in the tile). `from` and `to` may be the same.
  template <typename Writes, typename Reads>
  INLINE void exchange(const Point* from, Point* to, Writes writes, Reads reads) const {
    const auto trade = [&](auto* tile, auto part) {
      // Summed in 32 bits, each place is a constant distance from the first, and needs no arithmetic.
      const int start = ROWS == 1 ? 0 : row * ROW_PITCH;
      sync();  // The last trade's readers must be done with the tile.
      writes([&](int slot, int place) { tile[start + place] = part(from[slot]); });
      sync();
      reads([&](int slot, int place) { part(to[slot]) = tile[start + place]; });
    };
    if constexpr (SPLIT_EXCHANGE) {  // This takes half the shared memory, for twice the barriers.
      Real* const all_reals = reinterpret_cast<Real*>(tiles);
      trade(all_reals, [](auto& point) -> auto& { return point.re; });
      trade(all_reals, [](auto& point) -> auto& { return point.im; });
    } else {
      trade(tiles, [](auto& point) -> auto& { return point; });
    }
  }
};
