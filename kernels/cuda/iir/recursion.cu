// Recursive filters. A block is one warp, and each thread runs through a row or a segment of one. The samples
// pass through shared memory, so that neighbouring threads move neighbours.
//
// With SCANS there are two passes, and a thread for each node of sweeps.cuh. The first runs each segment from
// rest and sweeps up. The one that STORES sweeps down, and runs each segment from its true state.
#include "cuda/iir/cascade.cuh"
#include "cuda/iir/sweeps.cuh"

constexpr int CHUNK = 128 / sizeof(Value), WARP_LEVELS = 5;

// These say where the threads' segments begin, and how many samples they have in a chunk.
struct Chunks {
  int64 offsets[32];
  int counts[32];
};

struct alignas(16) Tile {
  Chunks sources, targets;
  Value samples[32][CHUNK + 1];
};

// The warp moves the chunks of 32 / CHUNK segments at a time. A thread has one column of those.
INLINE int column() { return threadIdx.x % CHUNK; }
INLINE int row_of(int move) { return threadIdx.x % 32 / CHUNK * CHUNK + move; }

// Calls move(which, the sample) for the thread's samples of the chunks that begin at `done`.
template <typename Sample, typename Move>
INLINE void each_move(const Chunks& chunks, Sample* signals, int64 stride, int64 done, Move move) {
  Sample* const samples = signals + (done + column()) * stride;
  UNROLL
  for (int which = 0; which < CHUNK; ++which) {
    Sample& sample = samples[chunks.offsets[row_of(which)]];
    if (column() < chunks.counts[row_of(which)]) move(which, sample);
  }
}

// The signals may be the results. A row has `pitch` threads, and is taken from its end if it `runs_back`.
extern "C" __global__ void __launch_bounds__(32, SIZE <= 8 ? 16 : 8)
    recursion(const Value* signals, Value* states, Wide* all_nodes, Value* results,
              const Wide* __restrict__ transitions, const Cascade cascade, const Recursion job, int64 pitch,
              int64 runs_back) {
  __shared__ Tile tile;
  const Extent& x = job.filtering.x;
  const int lane = threadIdx.x;
  const int64 first = int64(blockIdx.x) * 32, nth = first + lane;
  const int64 item = SCANS ? first / pitch : nth, node = SCANS ? nth - item * pitch : 0;
  const bool live = SCANS ? node < job.segments : item < job.filtering.items();
  const ItemPlace place = job.filtering.locate(live ? item : 0);

  const int64 done_before = (STORES ? node : node - 1) * job.segment;
  const int64 length = live && done_before >= 0 ? min(job.segment, x.outputs - done_before) : 0;
  const int64 position = runs_back ? x.outputs - 1 - done_before : done_before,
              direction = runs_back ? -1 : 1;
  const auto count_from = [&](int64 done) -> int { return min(max(length - done, 0ll), int64(CHUNK)); };
  tile.sources.offsets[lane] = place.source + position * x.line.stride;
  tile.targets.offsets[lane] = place.target + position * x.target_stride;
  tile.sources.counts[lane] = count_from(0);
  __syncwarp();

  Value state[HELD] = {};
  Real* const parts = reinterpret_cast<Real*>(state);
  Value* const given = states + place.filter;
  const Nodes nodes = {all_nodes + first * SIZE, SIZE, int(min(job.segments - (node - lane), 32ll)),
                       transitions};
  if constexpr (SCANS && STORES) nodes.sweep_down(WARP_LEVELS, node >= 32);
  if (SCANS && STORES && live) {
    UNROLL
    for (int i = 0; i < SIZE; ++i) parts[i] = all_nodes[nth * SIZE + i].high;
  }
  if (!(SCANS && STORES) && live && node == 0 && job.has_states) {
    UNROLL
    for (int i = 0; i < HELD; ++i) state[i] = given[i * job.state_stride];
  }

  Value chunk[CHUNK] = {};
  const auto load = [&](int64 done) {
    each_move(tile.sources, signals, direction * x.line.stride, done,
              [&](int which, const Value& sample) { chunk[which] = sample; });
  };
  load(0);
  for (int64 done = 0; done < job.segment; done += CHUNK) {
    const int count = count_from(done);
    __syncwarp();
    tile.sources.counts[lane] = count_from(done + CHUNK);
    tile.targets.counts[lane] = count;
    UNROLL
    for (int move = 0; move < CHUNK; ++move) tile.samples[row_of(move)][column()] = chunk[move];
    __syncwarp();
    if (done + CHUNK < job.segment) load(done + CHUNK);  // It is in flight while this chunk is filtered.
    Value* const samples = tile.samples[lane];
#pragma unroll 8
    for (int j = 0; j < count; ++j) {
      const Value y = cascade.filtered(samples[j], state);
      if (STORES) samples[j] = y;
    }
    __syncwarp();
    if constexpr (STORES)
      each_move(tile.targets, results, direction * x.target_stride, done,
                [&](int which, Value& sample) { sample = tile.samples[row_of(which)][column()]; });
  }

  if constexpr (!STORES) {
    UNROLL
    for (int i = 0; i < SIZE; ++i) all_nodes[nth * SIZE + i] = {parts[i], 0};
    __syncthreads();
    nodes.sweep_up(WARP_LEVELS);
  } else if (live && job.has_states && node + 1 == job.segments) {
    UNROLL
    for (int i = 0; i < HELD; ++i) given[i * job.state_stride] = state[i];
  }
}
