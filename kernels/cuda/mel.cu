// A spectrogram that goes no further than shared memory, where a sparse filter bank sums it into bands.
#include "bands.cuh"
#include "frame_job.cuh"
#include "frames.cuh"

BLOCK_KERNEL mel(const Part* __restrict__ signals, const int64* __restrict__ lengths,
                 const Factor* __restrict__ window, const void* __restrict__ bank_tables,
                 Real* __restrict__ results, const Factor* __restrict__ tables, const FrameJob job) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const Bank bank(bank_tables, job.bank);
  clear_last_group(team, BINS);
  const auto transform = [&](Point(&v)[SLOTS], int64 index, bool, int frames) {
    analyser.transform(v, true,
                       [&](int k, Point bin) { team.extra()[k] = raised_level(bin, job.exponent, job.log); });
    __syncthreads();
    Real* const bands = results + (index - team.row) * job.bands;
    bank.sum([&](int frame, int band, Real sum) {
      if (ROWS == 1 || frame < frames) bands[frame * int(job.bands) + band] = LOGS ? job.log.of(sum) : sum;
    });
    if constexpr (WALKS) __syncthreads();
  };
  analyser.for_each_frame(signals, lengths, job.framing, job.run, transform, [&](int64 first, int count) {
    fill_frames(results + first * job.bands, count * int(job.bands), job.framing);
  });
}
