// A spectrogram that goes no further than shared memory, where a sparse filter bank sums it into bands.
#include "bands.cuh"
#include "frames.cuh"
#include "levels.cuh"

BLOCK_KERNEL mel(const Part* __restrict__ signals, Real* __restrict__ results,
                 const Factor* __restrict__ tables, const Factor* __restrict__ window, const Framing framing,
                 int64 run, const Number exponent, const Round* __restrict__ rounds,
                 const Group* __restrict__ weights, const int* __restrict__ places, int64 round_count,
                 int64 band_count) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const Bank bank = {rounds, weights, places, int(round_count)};
  clear_last_group(team, BINS);
  analyser.for_each_frame(signals, framing, run, [&](Point(&v)[SLOTS], int64 index, bool) {
    analyser.transform(v, true, [&](int k, Point bin) {
      team.extra()[k] = raised_level<OUTPUT == MAGNITUDE ? MAGNITUDE : POWER>(bin, exponent);
    });
    __syncthreads();
    const int64 first = index - team.row;
    const int frames = min(int64(ROWS), framing.signals * framing.frames - first);
    Real* const bands = results + first * band_count;
    bank.sum([&](int frame, int band, Real sum) {
      if (ROWS == 1 || frame < frames)
        bands[frame * int(band_count) + band] = OUTPUT == DECIBELS ? decibels(sum) : sum;
    });
    if constexpr (WALKS) __syncthreads();
  });
}
