// Sums conj(X[i]) X[j] over the frames, for every pair of channels. It is a product of matrices for each bin,
// with neighbouring bins in the lanes. Only the upper triangle is computed.
#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/shuffles.h"

// The spectra are (items, channels, frames, bins), and the sums (items, channels, channels, bins).
struct PairSums {
  int64 items, channels, frames, bins;
  int64 adds;  // The sums are added to those that are there.
};

namespace {

constexpr int64 PANEL_BYTES = 1 << 17;  // So much of all the channels' frames stays in the L2 cache.

// Adds the products of two channels with two others. Each couple of channels lies as [frame][2].
INLINE void add_couples(const Point* first, const Point* second, int64 frames, Point* totals) {
  Point sums[4] = {};
  for (int64 frame = 0; frame < frames; ++frame, first += 2, second += 2) {
    const Point a[2] = {in_registers(first[0]), in_registers(first[1])};
    const Point b[2] = {in_registers(second[0]), in_registers(second[1])};
    UNROLL
    for (int pair = 0; pair < 4; ++pair)
      sums[pair].re += a[pair / 2].re * b[pair % 2].re, sums[pair].im += a[pair / 2].re * b[pair % 2].im;
    UNROLL
    for (int pair = 0; pair < 4; ++pair)
      sums[pair].re += a[pair / 2].im * b[pair % 2].im, sums[pair].im -= a[pair / 2].im * b[pair % 2].re;
  }
  UNROLL
  for (int pair = 0; pair < 4; ++pair) totals[pair] = totals[pair] + sums[pair];
}

// These two move `live` bins, which are fewer than LANES only at the end of a spectrum.
INLINE Point load_live(const Factor* bins, int64 live) {
  if (live == LANES) return load_swapped(&bins->re);
  Factor some[LANES] = {};
  std::copy_n(bins, live, some);
  return load_swapped(&some->re);
}

INLINE void store_live(Factor* bins, int64 live, Point value) {
  if (live == LANES) return store_swapped(&bins->re, value);
  Factor some[LANES];
  store_swapped(&some->re, value);
  std::copy_n(some, live, bins);
}

}  // namespace

void pair_sums(const PairSums& job, int workers, const Factor* spectra, const Real* weights, Factor* sums) {
  const int64 channels = job.channels, frames = job.frames, bins = job.bins;
  const int64 couples = ceil_div(channels, 2), strips = ceil_div(bins, LANES),
              tiles = couples * (couples + 1) / 2;
  const int64 longest = std::clamp<int64>(PANEL_BYTES / (2 * couples * sizeof(Point)), 32, 256);
  const int64 run = ceil_div(frames, ceil_div(frames, longest)), pitch = 2 * run + 1;
  const auto sum_strip = [&](int64 task, Real* workspace) {
    const int64 item = task / strips, bin = task % strips * LANES, live = std::min<int64>(LANES, bins - bin);
    Point *const panel = &point_at(workspace, 0), *const totals = panel + couples * pitch;
    std::fill_n(totals, 4 * tiles, Point{});
    for (int64 first = 0; first < frames; first += run) {
      const int64 count = std::min(run, frames - first);
      for (int64 i = 0; i < 2 * couples; ++i) {
        const Factor* const own =
            spectra + ((item * channels + std::min(i, channels - 1)) * frames + first) * bins + bin;
        for (int64 frame = 0; frame < count; ++frame) {
          // The processor's own prefetcher does not follow steps from page to page.
          prefetch(own + (frames + frame) * bins + LANES - 1);
          panel[i / 2 * pitch + 2 * frame + i % 2] = load_live(own + frame * bins, live);
        }
      }
      Point* tile = totals;
      for (int64 i = 0; i < couples; ++i)
        for (int64 j = i; j < couples; ++j, tile += 4)
          add_couples(panel + i * pitch, panel + j * pitch, count, tile);
    }

    Lanes weight = {};
    for (int lane = 0; lane < live; ++lane) weight[swapped(lane)] = weights[bin + lane];
    const auto place = [&](int64 i, int64 j) {
      return sums + ((item * channels + i) * channels + j) * bins + bin;
    };
    const Point* total = totals;
    for (int64 top = 0; top < channels; top += 2) {
      for (int64 left = top; left < channels; left += 2) {
        for (int pair = 0; pair < 4; ++pair, ++total) {
          const int64 i = top + pair / 2, j = left + pair % 2;
          if (i > j || j == channels) continue;
          Point value = {total->re * weight, i == j ? Lanes{} : total->im * weight};
          if (job.adds) value = value + load_live(place(i, j), live);
          store_live(place(j, i), live, conj(value));
          store_live(place(i, j), live, value);
        }
      }
    }
  };
  const int threads = useful_threads(workers, job.items * (tiles + 2 * channels) * frames * bins / 2);
  for_each_task(job.items * strips, threads, (couples * pitch + 4 * tiles) * 2 * LANES, sum_strip);
}

OFFER(pair_sums);
