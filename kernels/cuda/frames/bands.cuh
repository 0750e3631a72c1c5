// Sums the rows that a block's teams hold in their extra memory, under each filter of a sparse bank.
#pragma once

#include "cuda/base/team.cuh"
#include "cuda/frames/bank_tables.cuh"

// A lane sums its band in several rows together, which shares the cost of reading the weights.
constexpr int largest_divisor(int n, int most) { return n % most == 0 ? most : largest_divisor(n, most - 1); }
constexpr int ROWS_AT_ONCE = largest_divisor(ROWS, 8);

// In a result of the shape (bands, frames), a band's rows are neighbours. So a warp turns its sums round, if
// the tiles have room for that, and neighbouring lanes then store neighbours.
constexpr int WHOLE_WARPS = BLOCK_THREADS / 32, TURNING_PITCH = 32 + 32 / ROWS_AT_ONCE;
constexpr bool TURNS =
    BAND_MAJOR && ROWS_AT_ONCE > 1 && WHOLE_WARPS * ROWS_AT_ONCE * TURNING_PITCH <= EXTRA_START;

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
    constexpr int SETS = ROWS / ROWS_AT_ONCE;
    const int warp = threadIdx.x / 32, lane = threadIdx.x % 32;
    if (warp >= WHOLE_WARPS) return;
    ROLLED
    for (int task = warp; task < round_count * SETS; task += WHOLE_WARPS) {
      const Round round = rounds[task / SETS];
      const int first_row = task % SETS * ROWS_AT_ONCE;
      Real sums[ROWS_AT_ONCE] = {};
      take_steps(round, lane, Team::all_extra() + first_row * EXTRA_PITCH, sums);
      if (round.bands <= 16) join_lanes(round, lane, sums);
      if constexpr (TURNS) turn(lane, sums);
      if (!TURNS && lane >= round.bands) continue;
      UNROLL
      for (int i = 0; i < ROWS_AT_ONCE; ++i) {
        const unsigned nth = 32 * i + lane;
        const int band = TURNS ? nth / ROWS_AT_ONCE : lane, row = TURNS ? nth % ROWS_AT_ONCE : i;
        if (band < round.bands) store(first_row + row, round.first_band + band, sums[i]);
      }
    }
  }

 private:
  static INLINE Real* room_of_this_warp() {
    return reinterpret_cast<Real*>(shared_memory) +
           threadIdx.x / 32 * (TURNS ? ROWS_AT_ONCE * TURNING_PITCH : 32);
  }

  // A lane had one band's rows. It gets every 32nd of all the warp's sums, counted band by band.
  static INLINE void turn(int lane, Real (&sums)[ROWS_AT_ONCE]) {
    Real* const room = room_of_this_warp();
    UNROLL
    for (int row = 0; row < ROWS_AT_ONCE; ++row) room[row * TURNING_PITCH + lane] = sums[row];
    __syncwarp();
    UNROLL
    for (int i = 0; i < ROWS_AT_ONCE; ++i) {
      const unsigned nth = 32 * i + lane;
      sums[i] = room[nth % ROWS_AT_ONCE * TURNING_PITCH + nth / ROWS_AT_ONCE];
    }
    __syncwarp();
  }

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
    ROLLED
    for (int left = round.steps; left > 1; left -= 2) step(), step();
  }

  // Wide bands are shared among several lanes.
  static INLINE void join_lanes(const Round& round, int lane, Real (&sums)[ROWS_AT_ONCE]) {
    Real* const shares = room_of_this_warp() + lane;
    UNROLL
    for (int row = 0; row < ROWS_AT_ONCE; ++row) {
      *shares = sums[row];
      __syncwarp();
      if (lane < round.bands) ROLLED
      for (int other = round.bands; lane + other < 32; other += round.bands) sums[row] += shares[other];
      __syncwarp();
    }
  }
};
