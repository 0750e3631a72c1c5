// Convolution of signals by its defining sum. A block is one warp, and each thread sums RUN outputs.
#include "common/filters/filtering.h"
#include "cuda/axes/padded.cuh"
#include "cuda/base/batches.cuh"
#include "cuda/base/strides.cuh"
#include "cuda/filters/taps.cuh"

using Part = PART;

static_assert(RUN % 2 == 1, "the threads' runs must start in different banks");
constexpr int OUTPUTS = 32 * RUN;

extern __shared__ Real samples[];

INLINE void load_samples(const Part* signal, const Line& line, int64 origin, int count) {
  const int lane = threadIdx.x;
  const auto padded = [&](int i) {
    return load_padded(line, origin + i, [&](int64 at) { return Real(signal[at * line.stride]); });
  };
  const auto put = [&](int i, PaddedSample<Real> sample) { samples[i] = sample.value(); };
  if (!line.holds(origin, count)) return in_batches<4>(lane, 32, count, padded, put);
  with_stride(line.stride, [&](auto stride) {
    const Part* const first = signal + origin * stride;
    const auto load = [&](int i) { return Real(first[i * stride]); };
    // One more load than the outputs need brings the whole of a short filter's reach.
    Real values[RUN + 1];
    UNROLL
    for (int i = 0; i <= RUN; ++i) values[i] = load(i < RUN ? lane + 32 * i : min(lane + OUTPUTS, count - 1));
    UNROLL
    for (int i = 0; i <= RUN; ++i)
      if (i < RUN || lane + OUTPUTS < count) samples[lane + 32 * i] = values[i];
    in_batches<4>(lane + OUTPUTS + 32, 32, count, load, [&](int i, Real sample) { samples[i] = sample; });
  });
}

// Through shared memory, so that neighbouring threads store neighbours.
INLINE void store_sums(const Real (&sums)[RUN], Real* target, int64 target_stride, int count) {
  const int lane = threadIdx.x;
  UNROLL
  for (int i = 0; i < RUN; ++i) samples[lane * RUN + i] = sums[i];
  __syncwarp();
  if (count == OUTPUTS && target_stride == 1) {
    UNROLL
    for (int i = 0; i < OUTPUTS; i += 32) target[lane + i] = samples[lane + i];
    return;
  }
  for (int i = lane; i < count; i += 32) target[i * target_stride] = samples[i];
}

extern "C" __global__ void __launch_bounds__(32, 16)
    direct_filter(const Part* __restrict__ signals, const Real* __restrict__ filters,
                  Real* __restrict__ results, const Filtering job) {
  const unsigned across = (job.x.outputs + OUTPUTS - 1) / OUTPUTS;
  const ItemPlace place = job.locate(blockIdx.x / across);
  const int64 first = int64(blockIdx.x % across) * OUTPUTS;
  const int taps = job.x.taps;
  load_samples(signals + place.source, job.x.line, job.x.origin(first), OUTPUTS + taps - 1);
  __syncwarp();

  const Real *const filter = filters + place.filter, *const run = samples + threadIdx.x * RUN;
  Real sums[RUN] = {};
  add_filter(sums, run, 1, filter + taps - 1, 1, taps);
  if (has_nan(sums))
    fill_compactly(sums, [&](int i) {
      return job.sum_without_zeros(filter, 0, first + threadIdx.x * RUN + i,
                                   [&](int, int j) { return run[i + j]; });
    });
  __syncwarp();

  const int64 stride = job.x.target_stride;
  store_sums(sums, results + place.target + first * stride, stride,
             min(job.x.outputs - first, int64(OUTPUTS)));
}
