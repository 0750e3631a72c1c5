// The mean of the frames' power spectra or cross spectra, or the largest power.
#include "cpu/base/binding.h"
#include "cpu/base/threads.h"
#include "cpu/frames/frames.h"

struct Welch {
  Framing framing, other_framing;
  Analysis analysis;
  int64 cross, is_max;
  double inner_weight;  // It multiplies the bins that stand for a negative frequency too.
};

namespace {

// So many are summed in the signal's precision. The runs are summed in double.
constexpr int64 RUN_FRAMES = 256;

void average_runs(const Welch& job, const Real* run_sums, int64 runs, Real* means) {
  const int64 parts = 1 + job.cross, reals = job.analysis.bins() * parts;
  const int64 inner_end = (job.analysis.fft->n + 1) / 2 * parts;
  const double scale = job.is_max ? 1 : 1.0 / job.framing.frames;
  std::vector<double> totals(reals);
  for (int64 signal = 0; signal < job.framing.signals; ++signal, means += reals) {
    std::fill(totals.begin(), totals.end(), 0);
    for (int64 run = 0; run < runs; ++run, run_sums += reals)
      for (int64 i = 0; i < reals; ++i)
        totals[i] = job.is_max ? larger<double>(totals[i], run_sums[i]) : totals[i] + run_sums[i];
    for (int64 i = parts; i < inner_end; ++i) totals[i] *= job.inner_weight;
    for (int64 i = 0; i < reals; ++i) means[i] = totals[i] * scale;
  }
}

}  // namespace

void welch(const Welch& job, int workers, const void* signals, const void* others, Real* means) {
  const Analysis& analysis = job.analysis;
  const Framing& framing = job.framing;
  const int64 bins = analysis.bins(), reals = bins * (1 + job.cross),
              runs = ceil_div(framing.frames, RUN_FRAMES);
  const int64 size = analysis.workspace_size();
  const Offset* const places = analysis.fft->output;
  const Workspace run_sums(framing.signals * runs * reals);

  const auto sum_run = [&](int64 task, Real* workspace) {
    Real* const other = workspace + size * job.cross;
    Lanes* const sums = &lanes_at(other, size);
    std::fill_n(sums, reals, Lanes{});
    const int64 signal = task / runs, begin = task % runs * RUN_FRAMES,
                end = std::min(begin + RUN_FRAMES, framing.frames);
    for (int64 frame = begin; frame < end; frame += LANES) {
      const int64 first = signal * framing.frames + frame, live = std::min<int64>(LANES, end - frame);
      Lanes counted;
      for (int lane = 0; lane < LANES; ++lane) counted[lane] = lane < live;
      Upcoming upcoming;
      analysis.load(signals, framing, first, live, workspace, upcoming);
      if (!job.cross) {
        analysis.transform(workspace, upcoming,
                           [](int64, Point bin, Point& place) { place.re = squared_magnitude(bin); });
        if (job.is_max)
          for (int64 k = 0; k < bins; ++k) sums[k] = larger(sums[k], lanes_at(workspace, places[k]));
        else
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
      for (int lane = 0; lane < LANES; ++lane)
        total = job.is_max ? larger<Real>(total, sums[i][lane]) : total + sums[i][lane];
      run_sums.data()[task * reals + i] = total;
    }
  };
  for_each_task(framing.signals * runs,
                useful_threads(workers, framing.signals * framing.frames * analysis.fft->n),
                size * (1 + job.cross) + reals * LANES, sum_run);
  average_runs(job, run_sums.data(), runs, means);
}

OFFER(welch);
