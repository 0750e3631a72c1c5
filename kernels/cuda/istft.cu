// Inverse FFT, synthesis window and overlap-add. A team owns a run of the output, and adds the frames that
// reach it into a ring in shared memory, so there are no atomics and no array of frames.
#include "../common/framing.h"
#include "block_fft.cuh"
#include "window.cuh"

// A complex signal is added up as a real one of twice the length.
constexpr unsigned PARTS = COMPLEX_SAMPLES ? 2 : 1;

// Even and odd positions lie apart, half the banks out of step: threads add pairs, but store singly.
INLINE Real& ring_cell(const Team& team, unsigned position) {
  return team.extra()[position % RING / 2 + position % 2 * (RING / 2 + 16)];
}

BLOCK_KERNEL istft(const Point* __restrict__ spectra, Real* __restrict__ signals,
                   const Factor* __restrict__ tables, const Factor* __restrict__ window_table,
                   const Real* __restrict__ gains, const OverlapAdd job, int64 run, int64 runs) {
  const Team team;
  const BlockFft fft(team, tables);
  Window window(window_table);
  fft.each_output([&](int slot, int j) { window.hold(slot, j); });
  const int64 signal = team.task() / runs, first = job.first_hop() + (team.task() - signal * runs) * run;
  const bool live = signal < job.signals;
  team.each(RING, [&](int position) { ring_cell(team, position) = 0; });

  for (int64 frame = first - job.overlap + 1; frame < first + run; ++frame) {
    const Point* const spectrum = spectra + signal * job.signal_stride + frame * job.frame_stride;
    const bool present = live && frame >= 0 && frame < job.frames;
    const auto bin = [&](int k) {
      return present ? conj(spectrum[CONTIGUOUS ? k : k * job.bin_stride]) : Point{};
    };
    Point v[SLOTS] = {};
    if constexpr (COMPLEX_SAMPLES) {
      fft.each_input([&](int slot, int k) { v[slot] = bin(k); });
    } else {
      fft.load_hermitian(v, bin);
    }
    fft.transform(v);

    const unsigned hop = job.hop * PARTS, origin = unsigned(frame) * hop;  // wraps round, as the ring does
    team.sync();
    fft.each_output([&](int slot, int j) {
      constexpr bool PAIRED = PACKED || COMPLEX_SAMPLES;
      const Point value = window.apply(slot, j, COMPLEX_SAMPLES ? conj(v[slot]) : v[slot]);
      ring_cell(team, origin + (PAIRED ? 2 * j : j)) += value.re;
      if (PAIRED) ring_cell(team, origin + 2 * j + 1) += value.im;
    });
    team.sync();
    const int64 offset = (frame * job.hop - job.start) * PARTS;
    const Real* const gain = gains + job.gain_row(frame) * job.hop;
    for (unsigned i = team.thread; i < hop; i += THREADS) {
      Real& cell = ring_cell(team, origin + i);
      if (live && frame >= first && offset + i >= 0 && offset + i < job.length * PARTS)
        signals[signal * job.length * PARTS + offset + i] = cell * gain[i / PARTS];
      cell = 0;
    }
  }
}
