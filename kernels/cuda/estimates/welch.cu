// Sums the power spectra of a run of frames, or with CROSS their cross spectra with another signal's.
// It sums those under each of the TAPERS windows too, and with IS_MAX it keeps the largest instead.
#include "common/maths/number.h"
#include "cuda/frames/frames.cuh"
#include "cuda/frames/run.cuh"

BLOCK_KERNEL welch(const Part* __restrict__ signals, const Part* __restrict__ others,
                   TARGET* __restrict__ run_sums, const Factor* __restrict__ tables,
                   const Factor* __restrict__ window, const Framing framing, const Framing other_framing,
                   int64 run, int64 runs, const Number scale, const Number inner_scale) {
  const Team team;
  const auto [live, task, signal, first] = Run(team, framing.signals, run, runs);
  const int frames = live ? min(run, framing.frames - first) : 0;

  // Each bin belongs to one thread throughout, so these need no barriers of their own.
  TARGET* const sums = reinterpret_cast<TARGET*>(team.extra());
  Point* const kept = reinterpret_cast<Point*>(team.extra()) + BINS;
  team.each(BINS, [&](int k) { sums[k] = {}; });
  team.sync();
  ROLLED
  for (int taper = 0; taper < TAPERS; ++taper) {
    const Analyser analyser(team, tables, window + taper * POINTS);
    FrameReader reader(signals, framing, 1), other_reader(others, other_framing, 1);
    int64 index = signal * framing.frames + first;
    for (int frame = 0; frame < (ROWS == 1 ? frames : int(run)); ++frame, ++index) {
      const auto analyse = [&](FrameReader& its_reader, auto store) {
        Point v[SLOTS];
        its_reader.load(analyser.fft(), index);
        analyser.prepare(its_reader, v);
        analyser.transform(v, frame < frames, store);
      };
#if CROSS
      analyse(reader, [&](int k, Point bin) { kept[k] = conj(bin); });
      analyse(other_reader, [&](int k, Point bin) { sums[k] = multiply_add(kept[k], bin, sums[k]); });
#else
      analyse(reader, [&](int k, Point bin) {
        sums[k] = IS_MAX ? larger(sums[k], squared_magnitude(bin))
                         : multiply_add(bin.re, bin.re, multiply_add(bin.im, bin.im, sums[k]));
      });
#endif
    }
  }
  team.sync();
  if (frames == 0) return;
  TARGET* const target = run_sums + task * BINS;
  team.each(BINS,
            [&](int k) { target[k] = sums[k] * (k > 0 && 2 * k < N ? inner_scale.value() : scale.value()); });
}
