// Raises frames of decibels to their signal's floor, and multiplies them by a basis of cosines. Few of the
// coefficients are wanted as a rule, so the plain sums cost less than a transform.
#include "common/maths/number.h"
#include "cuda/base/group.cuh"
#include "cuda/base/loudest.cuh"

// A thread sums one coefficient of AT_ONCE frames, which lie SETS apart.
constexpr int AT_ONCE = 4, SETS = FRAMES / AT_ONCE;
constexpr int GROUPS = (BANDS + GROUP - 1) / GROUP,
              PITCH = GROUPS | 1;  // It is odd, so that frames do not conflict.

extern __shared__ Group levels[];

// The basis has the shape (GROUPS, count), and a signal's results (count, frames). With no `shares` of peaks
// there is no floor.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    cepstrum(const Real* __restrict__ decibels, const Real* __restrict__ peaks, Real* __restrict__ results,
             const Group* __restrict__ basis, int64 frames, int64 count, int64 shares, const Number depth) {
  const unsigned blocks_each = (frames + FRAMES - 1) / FRAMES;
  const int64 signal = blockIdx.x / blocks_each, first = int64(blockIdx.x % blocks_each) * FRAMES;
  const int present = min(frames - first, int64(FRAMES));
  const Real floor =
      loudest_in_block(peaks + signal * shares, threadIdx.x, BLOCK_THREADS, shares) - depth.value();

  const Real* const source = decibels + (signal * frames + first) * BANDS;
#pragma unroll 4
  for (unsigned i = threadIdx.x; i < FRAMES * GROUPS * GROUP; i += BLOCK_THREADS) {
    const int frame = i / (GROUPS * GROUP), band = i % (GROUPS * GROUP);
    const bool exists = frame < present && band < BANDS;
    const Real level = exists ? source[frame * BANDS + band] : 0;
    reinterpret_cast<Real*>(levels + frame * PITCH)[band] =
        exists && level < floor ? floor : level;  // A NaN stays.
  }
  __syncthreads();

  Real* const target = results + signal * count * frames + first;
  const unsigned coefficients = count;
  for (int task = threadIdx.x; task < SETS * coefficients; task += BLOCK_THREADS) {
    const int set = task % SETS, coefficient = task / SETS;
    Real sums[AT_ONCE] = {};
#pragma unroll 4
    for (int group = 0; group < GROUPS; ++group) {
      const Group cosines = basis[group * coefficients + coefficient];
      UNROLL
      for (int i = 0; i < AT_ONCE; ++i)
        sums[i] = add_products(sums[i], cosines, levels[(set + i * SETS) * PITCH + group]);
    }
    UNROLL
    for (int i = 0; i < AT_ONCE; ++i)
      if (set + i * SETS < present) target[coefficient * frames + set + i * SETS] = sums[i];
  }
}
