// A phase vocoder. Each thread takes one bin through all the frames.
#include "common/maths/complex.h"

INLINE float square_root(float x) { return sqrtf(x); }
INLINE double square_root(double x) { return sqrt(x); }
INLINE double widened(Real x) { return x; }
INLINE Real narrowed(double x) { return Real(x); }

#include "common/effects/vocoder.h"

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    vocoder(const Factor* __restrict__ spectra, const Complex<double>* __restrict__ phases,
            Complex<double>* __restrict__ carried, Factor* __restrict__ results, const Vocoding job) {
  const int64 index = int64(blockIdx.x) * BLOCK_THREADS + threadIdx.x;
  if (index >= job.groups * job.bins) return;
  const int64 first_row = index / job.bins * job.channels, bin = index % job.bins;
  const auto load = [&](int channel, int frame) {
    return spectra[((first_row + channel) * job.frames + frame) * job.bins + bin];
  };
  const auto store = [&](int channel, int64 result, Factor value) {
    results[((first_row + channel) * job.outputs + result) * job.bins + bin] = value;
  };
  carried[index] = vocode(job, job.first ? phases[index] : Complex<double>{}, load, store);
}
