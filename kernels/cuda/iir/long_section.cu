// A section whose state is too large for one thread. A block runs through a row or a segment of one.
//
// The state is a ring of sums, one for each coming output. One warp finds a chunk's outputs in turn, and then
// all threads add that chunk's terms to the later sums. SCANS and STORES are as in recursion.cu.
#include "common/iir/recursion.h"

using Value = VALUE;
constexpr int CHUNK = 32, PARTS = sizeof(Value) / sizeof(Real);

// The weights of an input and of an output, so many samples later. Zeros follow the last, for a chunk.
struct alignas(2 * sizeof(Value) < 16 ? 2 * sizeof(Value) : 16) Pair {
  Value input, output;
};

INLINE Value with_terms(Value sum, Pair samples, Pair weights) {
  return multiply_add(samples.output, weights.output, multiply_add(samples.input, weights.input, sum));
}

INLINE void take_node(Real& value, const Wide* node) { value = node[0].high; }
INLINE void take_node(Factor& value, const Wide* node) { value = {node[0].high, node[1].high}; }
INLINE void give_node(Real value, Wide* node) { node[0] = {value, 0}; }
INLINE void give_node(Factor value, Wide* node) { node[0] = {value.re, 0}, node[1] = {value.im, 0}; }

// The first warp calls it. It returns the sum that takes the lane's place in the ring.
INLINE Value find_outputs(Pair (&chunk)[CHUNK], int count, Value x, Value sum, const Pair (&lags)[CHUNK]) {
  const int lane = threadIdx.x;
#pragma unroll 4
  for (int j = 0; j < CHUNK; ++j) {
    if (lane == j) chunk[j] = j < count ? Pair{x, multiply_add(x, lags[0].input, sum)} : Pair{};
    __syncwarp();
    if (lane > j) sum = with_terms(sum, chunk[j], lags[lane - j]);
  }
  return lane < count ? Value{} : sum;
}

// The signals may be the results. Each block's ring has `ring_size` sums, a multiple of CHUNK.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 512 / BLOCK_THREADS)
    long_section(const Value* signals, Value* states, Wide* all_nodes, Value* rings, Value* results,
                 const Pair* __restrict__ lags, const Recursion job, int64 pitch, int64 ring_size) {
  __shared__ Pair chunk[CHUNK], first_lags[CHUNK];
  const Extent& x = job.filtering.x;
  const int thread = threadIdx.x, order = job.order, size = ring_size;
  const int64 item = blockIdx.x / unsigned(job.segments), node = blockIdx.x % unsigned(job.segments);
  const ItemPlace place = job.filtering.locate(item);
  const int64 position = (STORES ? node : node - 1) * job.segment;
  const int64 length = position < 0 ? 0 : min(job.segment, x.outputs - position);
  const Value* const source = signals + place.source + (position + thread) * x.line.stride;
  Value* const target = results + place.target + (position + thread) * x.target_stride;
  Value *const ring = rings + int64(blockIdx.x) * size, *const given = states + place.filter;
  Wide* const own_node = all_nodes + (item * pitch + node) * order * PARTS;

  if (thread < CHUNK) first_lags[thread] = lags[thread];
  Value next = thread < min(length, int64(CHUNK)) ? source[0] : Value{};
  ROLLED
  for (int i = thread; i < size; i += BLOCK_THREADS) {
    Value sum = {};
    if (SCANS && STORES && i < order) take_node(sum, own_node + i * PARTS);
    if (!(SCANS && STORES) && i < order && node == 0 && job.has_states) sum = given[i * job.state_stride];
    ring[i] = sum;
  }
  __syncthreads();

  int head = 0;
  const auto sum_at = [&](int ahead) -> Value& {
    return ring[head + ahead - (head + ahead < size ? 0 : size)];
  };
  for (int64 done = 0; done < length; done += CHUNK) {
    const int count = min(length - done, int64(CHUNK));
    if (thread < CHUNK) {
      const Value sample = next, sum = sum_at(thread);
      if (done + CHUNK + thread < length) next = source[(done + CHUNK) * x.line.stride];
      sum_at(thread) = find_outputs(chunk, count, sample, sum, first_lags);
      if (STORES && thread < count) target[done * x.target_stride] = chunk[thread].output;
    }
    __syncthreads();
    ROLLED
    for (int ahead = CHUNK + thread; ahead < CHUNK + order; ahead += BLOCK_THREADS) {
      Value sum = sum_at(ahead);
#pragma unroll 8
      for (int j = 0; j < CHUNK; ++j) sum = with_terms(sum, chunk[j], lags[ahead - j]);
      sum_at(ahead) = sum;
    }
    __syncthreads();
    head = head + count < size ? head + count : 0;
  }

  if (STORES && !(job.has_states && node + 1 == job.segments)) return;
  ROLLED
  for (int i = thread; i < order; i += BLOCK_THREADS) {
    if constexpr (STORES)
      given[i * job.state_stride] = sum_at(i);
    else
      give_node(sum_at(i), own_node + i * PARTS);
  }
}
