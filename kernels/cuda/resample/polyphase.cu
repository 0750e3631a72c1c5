// Polyphase resampling as a product of matrices. Each lane has segments of its own, and each warp a few of
// their outputs. Samples and weights pass through shared memory in chunks, so a filter may have any length.
#include "common/resample/polyphase.h"
#include "cuda/base/group.cuh"

using Part = PART;

constexpr int WARPS = 4, EACH_LANE = 2, EACH_WARP = 8, CHUNK = 32;
constexpr int SEGMENTS = 32 * EACH_LANE, COLUMNS = WARPS * EACH_WARP;
static_assert(COLUMNS == 32 && CHUNK == 32, "a warp moves a row of the tile at one go");

// Both count samples from the first that the block needs.
struct alignas(16) Source {
  int64 offset;
  int begin, end;  // The signal has the samples between these.
};
struct alignas(16) Column {
  int64 row;
  int lag, taps;  // There are no taps if there is no such output.
};
struct alignas(16) Target {
  int64 offset, outputs;
};

struct Tile {
  Group weights[COLUMNS][CHUNK / GROUP];
  Source sources[SEGMENTS];
  Target targets[SEGMENTS];
  Column columns[COLUMNS];
  Real fractions[COLUMNS];
  Real values[SEGMENTS][CHUNK + 1];  // They are the samples, and at last the results.
};

// The block has `count` outputs of each segment from `begin` on, and the segments from number `first` on.
INLINE void describe(Tile& tile, const Polyphase& job, int64 outputs, int64 first, int64 begin, int count) {
  const Extent& x = job.filtering.x;
  const int64 origin = job.phase(begin).origin;
  const int row = threadIdx.x, column = row - SEGMENTS;
  if (row < SEGMENTS) {
    const bool is_live = first + row < job.filtering.items() * job.segments_each(outputs);
    const Segment segment = job.segment(first + row, outputs);
    const int64 position = segment.position + origin, output = segment.output + begin;
    const auto clamped = [&](int64 k) { return is_live ? int(min(max(k, 0ll), 1ll << 30)) : 0; };
    tile.sources[row] = {segment.place.source + position * x.line.stride, clamped(-position),
                         clamped(x.line.length - position)};
    tile.targets[row] = {segment.place.target + output * x.target_stride,
                         is_live ? min(x.outputs - output, int64(count)) : 0};
  } else if (column < COLUMNS) {
    const Phase phase = job.phase(begin + min(column, count - 1));
    tile.columns[column] = {phase.row, int(phase.origin - origin), column < count ? int(x.taps) : 0};
    tile.fractions[column] = phase.fraction;
  }
}

INLINE Real load_weight(const Tile& tile, const Polyphase& job, const Real* table, int column, int k) {
  const Column own = tile.columns[column];
  const bool is_a_tap = unsigned(k - own.lag) < unsigned(own.taps);
  const Real* const place = table + own.row + (is_a_tap ? k - own.lag : -1);  // A zero comes before each row.
  return INTERPOLATES ? job.interpolated(tile.fractions[column], [&](int64 offset) { return place[offset]; })
                      : *place;
}

// A thread's share of a chunk, on its way from global memory to the tile.
struct Chunk {
  Part samples[SEGMENTS / WARPS];
  Real weights[EACH_WARP];
};

INLINE void multiply(const Tile& tile, int first_column, int lane, Real (&sums)[EACH_LANE][EACH_WARP]) {
  UNROLL
  for (int group = 0; group < CHUNK / GROUP; ++group) {
    Group samples[EACH_LANE];
    UNROLL
    for (int i = 0; i < EACH_LANE * GROUP; ++i)
      samples[i / GROUP].values[i % GROUP] = tile.values[lane + i / GROUP * 32][group * GROUP + i % GROUP];
    UNROLL
    for (int column = 0; column < EACH_WARP; ++column) {
      const Group weights = tile.weights[first_column + column][group];
      UNROLL
      for (int row = 0; row < EACH_LANE; ++row)
        sums[row][column] = add_products(sums[row][column], weights, samples[row]);
    }
  }
}

// Sums again, by the definition, any NaN among the results that this thread has put in the tile.
INLINE void redo_nans(Tile& tile, const Polyphase& job, const Real* table, const Part* signals,
                      int first_column, int lane) {
  ROLLED
  for (int i = 0; i < EACH_LANE * EACH_WARP; ++i) {
    const int row = lane + i / EACH_WARP * 32, column = first_column + i % EACH_WARP;
    const Source source = tile.sources[row];
    const Column own = tile.columns[column];
    Real& result = tile.values[row][column];
    if (result == result || !own.taps) continue;
    result = job.defining_sum(table, own.row, tile.fractions[column], [&](int j) {
      const int k = own.lag + j;
      return k >= source.begin && k < source.end
                 ? Real(signals[source.offset + k * job.filtering.x.line.stride])
                 : 0;
    });
  }
}

extern "C" __global__ void __launch_bounds__(32 * WARPS, sizeof(Real) == 4 ? 4 : 2)
    polyphase(const Part* __restrict__ signals, Real* __restrict__ results, const Real* __restrict__ table,
              const Polyphase job, int64 outputs, int64 across) {
  extern __shared__ Tile tiles[];
  Tile& tile = tiles[0];
  const Extent& x = job.filtering.x;
  const int warp = threadIdx.x / 32, lane = threadIdx.x % 32, first_column = warp * EACH_WARP;
  const int width = job.is_sparse ? 1 : COLUMNS;
  const int64 begin = int64(blockIdx.x % unsigned(across)) * width;
  describe(tile, job, outputs, int64(blockIdx.x / unsigned(across)) * SEGMENTS, begin,
           min(outputs - begin, int64(width)));
  __syncthreads();

  const int taps = x.taps, length = tile.columns[COLUMNS - 1].lag + taps;
  const int own_begin = tile.columns[first_column].lag;
  const int own_end = tile.columns[first_column + EACH_WARP - 1].lag + tile.columns[first_column].taps;
  Real sums[EACH_LANE][EACH_WARP] = {};
  const auto is_needed = [&](int start) { return start + CHUNK > own_begin && start < own_end; };
  Chunk next = {};
  const auto load = [&](int start) {
    const int k = start + lane;
    const Part* const samples = signals + k * x.line.stride;
    UNROLL
    for (int i = 0; i < SEGMENTS / WARPS; ++i) {
      const Source source = tile.sources[i * WARPS + warp];
      next.samples[i] = k >= source.begin && k < source.end ? samples[source.offset] : Part{};
    }
    if (!is_needed(start)) return;
    UNROLL
    for (int i = 0; i < EACH_WARP; ++i) next.weights[i] = load_weight(tile, job, table, first_column + i, k);
  };
  load(0);
  ROLLED
  for (int start = 0; start < length; start += CHUNK) {
    UNROLL
    for (int i = 0; i < SEGMENTS / WARPS; ++i) tile.values[i * WARPS + warp][lane] = Real(next.samples[i]);
    UNROLL
    for (int i = 0; i < EACH_WARP; ++i)
      reinterpret_cast<Real*>(tile.weights[first_column + i])[lane] = next.weights[i];
    __syncthreads();
    // The next chunk's loads are in flight while this one is multiplied.
    if (start + CHUNK < length) load(start + CHUNK);
    if (is_needed(start)) multiply(tile, first_column, lane, sums);
    __syncthreads();
  }

  UNROLL
  for (int i = 0; i < EACH_LANE * EACH_WARP; ++i)
    tile.values[lane + i / EACH_WARP * 32][first_column + i % EACH_WARP] = sums[i / EACH_WARP][i % EACH_WARP];
  Real total = 0;
  UNROLL
  for (int i = 0; i < EACH_LANE * EACH_WARP; ++i) total += sums[i / EACH_WARP][i % EACH_WARP];
  if (total != total) redo_nans(tile, job, table, signals, first_column, lane);
  __syncthreads();
  Real* const column = results + lane * x.target_stride;
  UNROLL
  for (int row = 0; row < SEGMENTS; row += WARPS) {
    const Target target = tile.targets[row + warp];
    if (lane < target.outputs) column[target.offset] = tile.values[row + warp][lane];
  }
}
