// Sums the distances between two signals' magnitudes, LANES frames at a time. No spectrogram is stored.
#include "cpu/base/binding.h"
#include "cpu/base/threads.h"
#include "cpu/frames/magnitudes.h"

// The sums of `add_distances` over the frames of each pair of signals, which are laid out alike.
struct Distances {
  Framing framing;
  Analysis analysis;
  Bands bands;
  Distance distance;
};

namespace {

template <bool SQUARES_LOGS>
void sum_frames(const Lanes* first, const Lanes* second, int64 values, int live, Real* frame_sums) {
  Lanes sums[SUMS] = {};
  for (int64 i = 0; i < values; ++i) add_distances(sums, first[i], second[i], SQUARES_LOGS);
  for (int lane = 0; lane < live; ++lane)
    for (int sum = 0; sum < SUMS; ++sum) frame_sums[lane * SUMS + sum] = sums[sum][lane];
}

}  // namespace

void distances(const Distances& job, int workers, const void* first, const void* second, Real* sums) {
  const Analysis& analysis = job.analysis;
  const int64 frames = job.framing.frames, total = job.framing.signals * frames, bins = analysis.bins();
  const int64 values = job.bands.count ? job.bands.count : bins;
  const Workspace frame_sums(total * SUMS);

  const auto run_group = [&](int64 frame, int64 live, Real* workspace) {
    Lanes* const of_first = &lanes_at(workspace, analysis.workspace_size());
    Lanes* const of_second = of_first + values;
    const auto measure = [&](const void* signals, Lanes* magnitudes) {
      Upcoming upcoming;
      analysis.load(signals, job.framing, frame, live, workspace, upcoming);
      measure_magnitudes(analysis, job.bands, job.distance.floor.value(), workspace, upcoming,
                         of_second + values, magnitudes);
    };
    measure(first, of_first);
    measure(second, of_second);
    const auto sum = job.distance.squares_logs ? sum_frames<true> : sum_frames<false>;
    sum(of_first, of_second, values, live, frame_sums.data() + frame * SUMS);
  };
  for_each_group_of_frames(job.framing, workers, 2 * analysis.fft->n,
                           analysis.workspace_size() + (2 * values + bins) * LANES, run_group);

  // The sums are added in double and in order, so that the threads do not matter.
  const Real* next = frame_sums.data();
  for (int64 signal = 0; signal < job.framing.signals; ++signal) {
    double totals[SUMS] = {};
    for (int64 frame = 0; frame < frames; ++frame)
      for (double& each : totals) each += *next++;
    std::copy_n(totals, SUMS, sums + signal * SUMS);
  }
}

OFFER(distances);
