// Sums the power spectra of a run of frames, or with CROSS their cross spectra with another signal's.
#include "frames.cuh"

BLOCK_KERNEL welch(const Part* __restrict__ signals, const Part* __restrict__ others,
                   TARGET* __restrict__ run_sums, const Factor* __restrict__ tables,
                   const Factor* __restrict__ window, const Framing framing, const Framing other_framing,
                   int64 run, int64 runs, double scale, double inner_scale) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const int64 task = team.task(), signal = task / runs, first = (task - signal * runs) * run;
  const bool live = signal < framing.signals;

  // Each bin belongs to one thread throughout, so these need no barriers of their own.
  TARGET* const sums = reinterpret_cast<TARGET*>(team.extra());
  Point* const kept = reinterpret_cast<Point*>(team.extra()) + BINS;
  team.each(BINS, [&](int k) { sums[k] = {}; });
  team.sync();
  for (int64 frame = first; frame < first + run; ++frame) {
    const auto analyse = [&](const Part* samples, const Framing& its_framing, auto store) {
      Point loaded[SLOTS] = {}, v[SLOTS] = {};
      if (live && frame < framing.frames) analyser.load(samples, its_framing, signal, frame, loaded);
      analyser.prepare(loaded, v);
      analyser.transform(v, store);
    };
#if CROSS
    analyse(signals, framing, [&](int k, Point bin) { kept[k] = conj(bin); });
    analyse(others, other_framing, [&](int k, Point bin) { sums[k] = sums[k] + kept[k] * bin; });
#else
    analyse(signals, framing, [&](int k, Point bin) { sums[k] += squared_magnitude(bin); });
#endif
  }
  team.sync();
  if (live)
    team.each(BINS, [&](int k) {
      run_sums[task * BINS + k] = sums[k] * Real(k > 0 && 2 * k < N ? inner_scale : scale);
    });
}
