// Pads, frames, windows and transforms, and stores the spectrum, or a level of it.
#include "cuda/frames/frame_job.cuh"
#include "cuda/frames/frames.cuh"

BLOCK_KERNEL stft(const Part* __restrict__ signals, const int64* __restrict__ lengths,
                  const Factor* __restrict__ window, TARGET* __restrict__ spectra,
                  const Factor* __restrict__ tables, const Factor* __restrict__ factors, const FrameJob job) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const auto transform = [&](Point(&v)[SLOTS], int64 index, bool live, int) {
    TARGET* const spectrum = spectra + index * BINS;
    analyser.transform(v, live, [&](int k, Point bin) {
      store_level(spectrum[k], WEIGHS ? bin * factors[k] : bin, job.exponent, job.log);
    });
  };
  const auto fill = [&](int64 first, int count, Real value) {
    Real* const values = reinterpret_cast<Real*>(spectra + first * BINS);
    for (int i = threadIdx.x; i < count * int(BINS * sizeof(TARGET) / sizeof(Real)); i += BLOCK_THREADS)
      values[i] = value;
  };
  analyser.for_each_frame(signals, lengths, job.framing, job.run, transform, fill);
}
