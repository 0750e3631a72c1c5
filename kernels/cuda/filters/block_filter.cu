// Overlap-save: loads a block, transforms it, multiplies by a filter's spectrum, transforms back and stores
// what has not wrapped round. With a single block it filters the columns of an image's row spectra.
#include "common/filters/filtering.h"
#include "cuda/base/strides.cuh"
#include "cuda/frames/span.cuh"

// With MERGED, a filter is the table of `merged_spectra` in gpudsp/_core/filters/plan.py, which unpacks,
// multiplies, packs and scales in one step. Otherwise it is a plain spectrum.
INLINE Point filtered(const Point* filter, int64 bin_stride, const Factor* tables, int k, Point point,
                      Point mirror) {
  if constexpr (MERGED) {
    const TwoFactors factors = reinterpret_cast<const TwoFactors*>(filter)[k];
    return multiply_add(mirror, factors.second, conj(point) * factors.first);
  }
  const auto response = [&](int bin) { return filter[bin * bin_stride]; };
  if constexpr (!PACKED)
    return conj(point * (COMPLEX_SAMPLES || 2 * k < N ? response(k) : conj(response(N - k))));
  const Factor twiddle = tables[UNPACK_TWIDDLES + k];
  const Mirrored<Real> bins = unpack_bins(point, mirror, twiddle);
  Point low = conj(bins.low * response(k)), high = conj(bins.high * response(POINTS - k));
  if (k == 0) low.im = high.im = 0;
  return pack_bins(low, high, twiddle).low;
}

// A block's results from `dropped` on, of which `count` are kept.
struct Kept {
  TARGET* target;
  int64 stride;
  int dropped, count;

  INLINE bool holds(int j) const { return unsigned(j - dropped) < count; }
  INLINE void write(int j, TARGET value) const {
    if (holds(j)) target[(j - dropped) * stride] = value;
  }
};

template <typename Results>
INLINE void store_block(const Team& team, const BlockFft& fft, const Point (&v)[SLOTS], const Results& kept) {
  if constexpr (COMPLEX_SAMPLES) {
    fft.each_output([&](int slot, int j) { kept.write(j, conj(v[slot])); });
  } else if (PACKED && ROWS == 1 && kept.stride == 1 && (kept.dropped | kept.count) % 2 == 0 &&
             is_aligned_for<Point>(kept.target)) {
    Point* const pairs = reinterpret_cast<Point*>(kept.target) - kept.dropped / 2;
    fft.each_output([&](int slot, int j) {
      if (kept.holds(2 * j)) pairs[j] = v[slot];
    });
  } else if constexpr (SORTS_IN_TILE) {
    fft.spread_samples(v);
    const Real* const samples = team.samples() + kept.dropped;
    with_stride(kept.stride, [&](auto stride) {
#pragma unroll 4
      for (int i = team.thread; i < kept.count; i += THREADS) kept.target[i * stride] = samples[i];
    });
  } else {
    fft.each_sample(v, [&](int j, Real sample) { kept.write(j, sample); });
  }
}

BLOCK_KERNEL block_filter(const Part* __restrict__ signals, const Point* __restrict__ filters,
                          TARGET* __restrict__ results, const Factor* __restrict__ tables,
                          const Filtering job, const Blocks blocks) {
  const Team team;
  const BlockFft fft(team, tables);
  const bool live = ROWS == 1 || team.task() < job.items() * blocks.count;
  const int64 task = live ? team.task() : 0;
  const int64 block = INTERLEAVED ? task / job.items() : task % blocks.count;
  const ItemPlace place = job.locate(INTERLEAVED ? task % job.items() : task / blocks.count);
  const int64 first = block * blocks.step;

  Span span;
  span.load(fft, signals + place.source * PARTS, job.x.line, job.x.origin(first));
  span.settle(team, fft, true);
  Point(&v)[SLOTS] = span.v;
  fft.filter(v, [&](int k, Point point, Point mirror) {
    return filtered(filters + place.filter, blocks.bin_stride, tables, k, point, mirror);
  });
  if constexpr (!MERGED)
    fft.each_output([&](int slot, int) { v[slot] = v[slot] * Real(HERMITIAN_GAIN / double(N)); });

  const int count = live ? min(blocks.step, job.x.outputs - first) : 0;
  store_block(team, fft, v,
              Kept{results + place.target + first * job.x.target_stride, job.x.target_stride,
                   int(job.x.taps - 1), count});
}
