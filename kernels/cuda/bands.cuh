// Sums the rows that a block's teams hold in their extra memory, under each filter of a sparse bank.
#pragma once

#include "bank_tables.cuh"
#include "team.cuh"

// A lane sums its band in several rows together, which shares the cost of reading the weights.
constexpr int largest_divisor(int n, int most) { return n % most == 0 ? most : largest_divisor(n, most - 1); }
constexpr int ROWS_AT_ONCE = largest_divisor(ROWS, 8);

// The levels past the last bin, which a lane reads with it.
INLINE void clear_last_group(const Team& team, int bins) {
  team.each(-bins & (GROUP - 1), [&](int i) { team.extra()[bins + i] = 0; });
}

struct Bank : BankTables {
  const int round_count;

  INLINE Bank(const void* start, const BankSize& size) : BankTables(start, size), round_count(size.rounds) {}

  // Calls store(row, band, sum) once in the block for each. It uses the teams' tiles.
  template <typename Store>
  INLINE void sum(Store store) const {
    constexpr int WHOLE_WARPS = BLOCK_THREADS / 32, SETS = ROWS / ROWS_AT_ONCE;
    const int warp = threadIdx.x / 32, lane = threadIdx.x % 32;
    if (warp >= WHOLE_WARPS) return;
#pragma unroll 1
    for (int task = warp; task < round_count * SETS; task += WHOLE_WARPS) {
      const Round round = rounds[task / SETS];
      const int first_row = task % SETS * ROWS_AT_ONCE;
      Real sums[ROWS_AT_ONCE] = {};
      take_steps(round, lane, Team::all_extra() + first_row * EXTRA_PITCH, sums);
      if (round.bands <= 16) join_lanes(round, lane, sums);
      if (lane >= round.bands) continue;
      UNROLL
      for (int row = 0; row < ROWS_AT_ONCE; ++row) store(first_row + row, round.first_band + lane, sums[row]);
    }
  }

 private:
  INLINE void take_steps(const Round& round, int lane, const Real* rows, Real (&sums)[ROWS_AT_ONCE]) const {
    const Group* weight = weights + (round.first_step * 32 + lane);
    const int* place = places + (round.first_step * 32 + lane);
    const auto step = [&] {
      const Group factors = *weight;
      const Group* const bins = reinterpret_cast<const Group*>(reinterpret_cast<const char*>(rows) + *place);
      UNROLL
      for (int row = 0; row < ROWS_AT_ONCE; ++row)
        sums[row] = add_products(sums[row], factors, bins[row * (EXTRA_PITCH / GROUP)]);
      weight += 32, place += 32;
    };
    if (round.steps % 2) step();
#pragma unroll 1
    for (int left = round.steps; left > 1; left -= 2) step(), step();
  }

  // Wide bands are shared among several lanes.
  static INLINE void join_lanes(const Round& round, int lane, Real (&sums)[ROWS_AT_ONCE]) {
    Real* const shares = reinterpret_cast<Real*>(shared_memory) + threadIdx.x;
    UNROLL
    for (int row = 0; row < ROWS_AT_ONCE; ++row) {
      *shares = sums[row];
      __syncwarp();
      if (lane < round.bands)
#pragma unroll 1
        for (int other = round.bands; lane + other < 32; other += round.bands) sums[row] += shares[other];
      __syncwarp();
    }
  }
};
