// Recursive filters. A block is one warp, and each thread runs through a row or a segment of one. The samples
// pass through shared memory, so that neighbouring threads move neighbours.
//
// With SCANS, `carries` has each segment's state. A pass that STORES starts from it, and one that does not
// starts from rest and leaves its own there.
#include "common/iir/recursion.h"

using Value = VALUE;
constexpr int PARTS = sizeof(Value) / sizeof(Real), CHUNK = 16;
// It is zero if the state is too large for registers, and so stays where it is.
constexpr int HELD = SECTIONS * ORDER;

struct alignas(16) RowOffsets {
  int64 source, target;
};

struct Tile {
  RowOffsets offsets[32];
  Value samples[32][CHUNK + 1];
  int counts[32];
};

// Each half of the warp moves a row at a time. Calls move(its place in the tile, the row's offsets).
template <typename Move>
INLINE void each_row(Tile& tile, bool are_all_whole, Move move) {
  const int column = threadIdx.x % CHUNK, first = threadIdx.x - column;
  if (are_all_whole) {
    UNROLL
    for (int row = 0; row < CHUNK; ++row) move(tile.samples[first + row][column], tile.offsets[first + row]);
    return;
  }
#pragma unroll 1
  for (int row = first; row < first + CHUNK; ++row)
    if (column < tile.counts[row]) move(tile.samples[row][column], tile.offsets[row]);
}

INLINE Value through_cascade(Value x, const Value* coefficients, Value* state, const Recursion& job) {
  const int sections = HELD ? SECTIONS : job.sections, order = HELD ? ORDER : job.order;
  UNROLL
  for (int i = 0; i < sections; ++i)
    x = through_section(x, coefficients + (2 * order + 1) * i, state + order * i, order);
  return x;
}

// The signals may be the results.
extern "C" __global__ void __launch_bounds__(32)
    recursion(const Value* signals, Value* states, Wide* carries, Value* results, const Value* coefficients,
              const Recursion job) {
  extern __shared__ Tile tiles[];
  Tile& tile = tiles[0];
  const Extent& x = job.filtering.x;
  const int lane = threadIdx.x;
  const int64 total = job.filtering.items() * job.segments, first = int64(blockIdx.x) * 32;
  const int64 nth = min(first + lane, total - 1), item = nth / job.segments,
              segment = nth - item * job.segments;
  const ItemPlace place = job.filtering.locate(item);
  const int64 position = segment * job.segment,
              length = first + lane < total ? min(job.segment, x.outputs - position) : 0;
  tile.offsets[lane] = {place.source + position * x.line.stride, place.target + position * x.target_stride};

  Value held[HELD ? HELD : 1] = {};
  Real* const parts = reinterpret_cast<Real*>(held);
  Value* const given = states + place.filter;
  UNROLL
  for (int i = 0; i < HELD * PARTS; ++i) {
    if (SCANS && STORES) parts[i] = carries[nth * HELD * PARTS + i].high;
    if (!SCANS && job.has_states && i < HELD && length) held[i] = given[i * job.state_stride];
  }

  const bool has_a_last_segment = first % job.segments + 32 >= job.segments;
  const int64 shortest = first + 32 > total   ? 0
                         : has_a_last_segment ? x.outputs - (job.segments - 1) * job.segment
                                              : job.segment;
  for (int64 done = 0; done < job.segment; done += CHUNK) {
    const int count = min(max(length - done, 0ll), int64(CHUNK));
    const bool are_all_whole = done + CHUNK <= shortest;
    tile.counts[lane] = count;
    __syncwarp();
    const Value* const source = signals + (done + lane % CHUNK) * x.line.stride;
    each_row(tile, are_all_whole, [&](Value& sample, const RowOffsets& its) { sample = source[its.source]; });
    __syncwarp();
    Value* const samples = tile.samples[lane];
    for (int j = 0; j < count; ++j) {
      const Value y = through_cascade(samples[j], coefficients, HELD ? held : given, job);
      if (STORES) samples[j] = y;
    }
    __syncwarp();
    Value* const target = results + (done + lane % CHUNK) * x.target_stride;
    if (STORES)
      each_row(tile, are_all_whole,
               [&](Value& sample, const RowOffsets& its) { target[its.target] = sample; });
    __syncwarp();
  }

  if (length == 0) return;
  UNROLL
  for (int i = 0; i < HELD * PARTS; ++i) {
    if (!STORES) carries[nth * HELD * PARTS + i] = {parts[i], 0};
    if (STORES && job.has_states && i < HELD && segment + 1 == job.segments)
      given[i * job.state_stride] = held[i];
  }
}
