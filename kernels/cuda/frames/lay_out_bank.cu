// Lays out filters (BINS, BANDS) that lie on the device, so that the host never has to read them.
//
// The first blocks each make one round of bands.cuh. Any further ones each make 32 bins of the transposed
// bank of backward.cu. Only the span from a filter's first weight to its last is kept.
#include "cuda/frames/bank_tables.cuh"

constexpr int WARPS = BLOCK_THREADS / 32;

// A filter's support runs from the first weight that is not zero to the last. With no such weight it is
// empty.
struct Support {
  int start, stop;
};

// Each lane gives a line of weights, the same in every warp, and the warps share the search.
INLINE Support support_of(const Real* line, int64 stride, int count) {
  __shared__ Support found[WARPS][32];
  const int warp = threadIdx.x / 32, lane = threadIdx.x % 32;
  Support support = {count, 0};
#pragma unroll 8
  for (int i = warp; i < count; i += WARPS)
    if (line[i * stride] != 0) support = {min(support.start, i), i + 1};
  found[warp][lane] = support;
  __syncthreads();
  for (int other = 0; other < WARPS; ++other)
    support = {min(support.start, found[other][lane].start), max(support.stop, found[other][lane].stop)};
  return support.stop ? support : Support{0, 0};
}

INLINE void make_round(const Real* filters, Round round, const BankTables& bank) {
  __shared__ int steps_needed[32];
  const int warp = threadIdx.x / 32, lane = threadIdx.x % 32;
  const int shares = 32 / round.bands, share = lane / round.bands;  // So many lanes work for one band.
  const Real* const filter = filters + (round.first_band + lane % round.bands) * BAND_STRIDE;
  const Support support = support_of(filter, BIN_STRIDE, BINS);
  const int first_group = support.start / GROUP, groups = (support.stop + GROUP - 1) / GROUP - first_group;

  if (warp == 0) steps_needed[lane] = (groups + shares - 1) / shares;
  __syncthreads();
  round.steps = 1;
  for (int other = 0; other < 32; ++other) round.steps = max(round.steps, steps_needed[other]);
  if (threadIdx.x == 0) bank.rounds[blockIdx.x] = round;

  for (int step = warp; step < round.steps; step += WARPS) {
    const bool is_idle = share >= shares || step * shares + share >= groups;
    const int group = first_group + (is_idle ? 0 : step * shares + share);
    Group factors = {};
    UNROLL
    for (int i = 0; i < GROUP; ++i)
      if (!is_idle && group * GROUP + i < BINS) factors.values[i] = filter[(group * GROUP + i) * BIN_STRIDE];
    bank.weights[(round.first_step + step) * 32 + lane] = factors;
    bank.places[(round.first_step + step) * 32 + lane] = group * sizeof(Group);
  }
}

INLINE void transpose_bins(const Real* filters, int first_bin, const BankTables& bank) {
  const int warp = threadIdx.x / 32, k = first_bin + threadIdx.x % 32;
  const Real* const line = filters + min(k, BINS - 1) * BIN_STRIDE;
  const Support support = support_of(line, BAND_STRIDE, BANDS);
  const int depth = support.stop - support.start;
  if (k >= BINS) return;
  if (warp == 0) bank.reaches[k] = {support.start, depth};
  for (int i = warp; i < depth; i += WARPS)
    bank.transposed_weights(BINS)[i * BINS + k] = line[(support.start + i) * BAND_STRIDE];
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    lay_out_bank(const Real* __restrict__ filters, void* tables, const Round* __restrict__ widest_rounds) {
  const BankTables bank(tables, {ROUNDS, STEPS});
  if (blockIdx.x < ROUNDS)
    make_round(filters, widest_rounds[blockIdx.x], bank);
  else
    transpose_bins(filters, (blockIdx.x - ROUNDS) * 32, bank);
}
