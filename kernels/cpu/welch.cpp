// Sums the power spectra, or cross spectra, of each run of frames. The caller adds up the runs.
#include "operations.h"
#include "threads.h"

void welch(const Welch& job, int workers, const void* signals, const void* others, Real* run_sums) {
  const Analysis& analysis = job.analysis;
  const Framing& framing = job.framing;
  const int64 bins = analysis.bins(), reals = bins * (1 + job.cross),
              runs = ceil_div(framing.frames, job.run);
  const int64 size = analysis.workspace_size();
  const Offset* const places = analysis.fft->output;

  const auto sum_run = [&](int64 task, Real* workspace) {
    Real* const other = workspace + size * job.cross;
    Lanes* const sums = &lanes_at(other, size);
    std::fill_n(sums, reals, Lanes{});
    const int64 signal = task / runs, begin = task % runs * job.run,
                end = std::min(begin + job.run, framing.frames);
    for (int64 frame = begin; frame < end; frame += LANES) {
      const int64 first = signal * framing.frames + frame, live = std::min<int64>(LANES, end - frame);
      Lanes counted;
      for (int lane = 0; lane < LANES; ++lane) counted[lane] = lane < live;
      Upcoming upcoming;
      analysis.load(signals, framing, first, live, workspace, upcoming);
      if (!job.cross) {
        analysis.transform(workspace, upcoming,
                           [](int64, Point bin, Point& place) { place.re = squared_magnitude(bin); });
        for (int64 k = 0; k < bins; ++k) sums[k] += lanes_at(workspace, places[k]) * counted;
        continue;
      }
      analysis.transform(workspace, upcoming, KeepBin());
      analysis.load(others, job.other_framing, first, live, other, upcoming);
      analysis.transform(other, upcoming, KeepBin());
      for (int64 k = 0; k < bins; ++k) {
        const Point product = conj(point_at(workspace, places[k])) * point_at(other, places[k]);
        sums[2 * k] += product.re * counted, sums[2 * k + 1] += product.im * counted;
      }
    }
    for (int64 i = 0; i < reals; ++i) {
      Real total = 0;
      for (int lane = 0; lane < LANES; ++lane) total += sums[i][lane];
      run_sums[task * reals + i] = total;
    }
  };
  for_each_task(framing.signals * runs,
                useful_threads(workers, framing.signals * framing.frames * analysis.fft->n),
                size * (1 + job.cross) + reals * LANES, sum_run);
}
