// Inverse FFT, synthesis window and overlap-add. A team owns a run of the output, and adds up the frames that
// reach it, so there are no atomics and no array of frames.
#include "common/frames/framing.h"
#include "cuda/frames/overlap_add.cuh"
#include "cuda/frames/run.cuh"

constexpr int PARTS = COMPLEX_SAMPLES ? 2 : 1;

// A null spectrum stands for a frame of zeros.
INLINE void load_frame(const BlockFft& fft, const Point* spectrum, int64 bin_stride, HermitianRow& bins) {
  if (!spectrum) {
    asm volatile("");  // Without this, the compiler would clear the registers before every frame.
    bins = {};
    return;
  }
  const auto bin = [&](int k) { return spectrum[CONTIGUOUS ? k : k * bin_stride]; };
  if constexpr (COMPLEX_SAMPLES)
    fft.each_input([&](int slot, int k) { bins.low[slot] = bin(k); });
  else
    fft.load_hermitian(bins, bin);
}

// The inverse transform is the conjugate of the forward one of the conjugate. The window's table has the
// second conjugation, and the scale.
INLINE void conjugate_points(const BlockFft& fft, HermitianRow bins, Point (&v)[SLOTS]) {
  UNROLL
  for (int slot = 0; slot < SLOTS; ++slot) {
    bins.low[slot] = conj(bins.low[slot]);
    bins.high[slot] = conj(bins.high[slot]);
    v[slot] = COMPLEX_SAMPLES ? bins.low[slot] : Point{};
  }
  if constexpr (!COMPLEX_SAMPLES) fft.pack_hermitian(bins, v);
}

INLINE void store_hop(const OverlapAdder& adder, const OverlapAdd& job, int64 hop, const Real* gains,
                      Real* signal) {
  const int64 offset = hop * HOP - job.start;
  const Real* const gain = gains + job.gain_row(hop) * HOP;
  Real* const target = signal + offset * PARTS;
  const auto store = [&](int i, Real sum) { target[i] = sum * gain[i / PARTS]; };
  if (offset >= 0 && offset + HOP <= job.length) return adder.each_finished(store);
  adder.each_finished([&](int i, Real sum) {
    if (offset + i / PARTS >= 0 && offset + i / PARTS < job.length) store(i, sum);
  });
}

BLOCK_KERNEL istft(const Point* __restrict__ spectra, const Factor* __restrict__ window,
                   const Real* __restrict__ gains, Real* __restrict__ signals,
                   const Factor* __restrict__ tables, const OverlapAdd job, int64 run, int64 runs) {
  const Team team;
  const BlockFft fft(team, tables);
  const OverlapAdder adder(team, fft, window, team.extra());
  const Run own(team, job.signals, run, runs);
  const int64 signal = own.signal, first = job.start / HOP + own.first;
  const Point* const frames = spectra + signal * job.signal_stride;
  HermitianRow bins;
  const auto load = [&](int64 frame) {
    const bool is_present = own.live && frame >= 0 && frame < job.frames;
    load_frame(fft, is_present ? frames + frame * job.frame_stride : nullptr, job.bin_stride, bins);
  };

  // Teams that share barriers must all take as many steps.
  const int earlier = ROWS == 1 ? min(first, job.overlap - 1) : job.overlap - 1;
  if constexpr (PERSISTENT) load(first - earlier);
  for (int step = -earlier; step < int(run); ++step) {
    Point v[SLOTS];
    if constexpr (!PERSISTENT) load(first + step);
    conjugate_points(fft, bins, v);
    if (PERSISTENT && step + 1 < int(run))
      load(first + step + 1);  // It is in flight while this frame is transformed.
    fft.transform(v);
    adder.add(v, [] {});
    if (own.live && step >= 0)
      store_hop(adder, job, first + step, gains, signals + signal * job.length * PARTS);
  }
}
