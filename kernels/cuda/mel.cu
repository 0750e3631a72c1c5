// A spectrogram that goes no further than shared memory, where a sparse filter bank sums it into bands.
#include "bands.cuh"
#include "frames.cuh"
#include "levels.cuh"

BLOCK_KERNEL mel(const Part* __restrict__ signals, const int64* __restrict__ lengths,
                 Real* __restrict__ results, const Factor* __restrict__ tables,
                 const Factor* __restrict__ window, const Framing framing, int64 run, const Number exponent,
                 const Logarithm log, const Round* __restrict__ rounds, const Group* __restrict__ weights,
                 const int* __restrict__ places, int64 round_count, int64 band_count) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const Bank bank = {rounds, weights, places, int(round_count)};
  clear_last_group(team, BINS);
  const auto transform = [&](Point(&v)[SLOTS], int64 index, bool, int frames) {
    analyser.transform(v, true,
                       [&](int k, Point bin) { team.extra()[k] = raised_level(bin, exponent, log); });
    __syncthreads();
    Real* const bands = results + (index - team.row) * band_count;
    bank.sum([&](int frame, int band, Real sum) {
      if (ROWS == 1 || frame < frames) bands[frame * int(band_count) + band] = LOGS ? log.of(sum) : sum;
    });
    if constexpr (WALKS) __syncthreads();
  };
  analyser.for_each_frame(signals, lengths, framing, run, transform, [&](int64 first, int count) {
    fill_frames(results + first * band_count, count * int(band_count), framing);
  });
}
