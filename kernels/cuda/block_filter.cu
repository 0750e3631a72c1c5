// Overlap-save: loads a block, transforms it, multiplies by a filter's spectrum, transforms back and stores
// what has not wrapped round. With a single block it filters the columns of an image's row spectra.
#include "../common/filtering.h"
#include "span.cuh"

template <typename Target, typename Store>
INLINE void store_block(const Team& team, const BlockFft& fft, const Point (&v)[SLOTS], Store store) {
  if constexpr (sizeof(Target) == sizeof(Point)) {
    fft.each_output([&](int slot, int j) { store(j, v[slot]); });
  } else if constexpr (SORTS_IN_TILE) {
    fft.spread_samples(v);
    team.each(N, [&](int j) { store(j, team.reals()[j]); });
  } else {
    fft.each_sample(v, store);
  }
}

BLOCK_KERNEL block_filter(const Part* __restrict__ signals, const Point* __restrict__ filters,
                          TARGET* __restrict__ results, const Factor* __restrict__ tables,
                          const Filtering job, const Blocks blocks) {
  const Team team;
  const BlockFft fft(team, tables);
  const bool live = team.task() < job.items() * blocks.count;
  const int64 task = live ? team.task() : 0;
  const int64 block = INTERLEAVED ? task / job.items() : task % blocks.count;
  const ItemPlace place = job.locate(INTERLEAVED ? task % job.items() : task / blocks.count);

  Span span;
  span.load(fft, signals + place.source * PARTS, job.x.line, job.x.origin(block * blocks.step));
  span.settle(team, fft, true);
  Point(&v)[SLOTS] = span.v;
  fft.filter<COMPLEX_SAMPLES>(v, [&](int k) { return filters[place.filter + k * blocks.bin_stride]; });

  TARGET* const target = results + place.target + block * blocks.step * job.x.target_stride;
  const unsigned dropped = job.x.taps - 1,
                 kept = live ? min(blocks.step, job.x.outputs - block * blocks.step) : 0;
  const auto store = [&](int j, TARGET value) {
    if (j - dropped < kept) target[(j - dropped) * job.x.target_stride] = value * Real(1.0 / N);
  };
  store_block<TARGET>(team, fft, v, store);
}
