// A polyphase filter bank. LANES frames' sums are made as one run, and then transformed side by side.
#include "cpu/base/binding.h"
#include "cpu/base/threads.h"
#include "cpu/frames/frames.h"

// Its framing has a frame for each n samples.
struct Channelizer {
  Framing framing;
  SampleType sample_type;
  const LaneFft* fft;
  const Offset* places;  // They place a frame's Reals, which are turned round by one sample.
  int64 taps, period;
  // Each tap has a `period` of them: those of one frame's Reals, repeated to fill whole vectors.
  const Real* weights;
};

void channelize(const Channelizer& job, int workers, const void* signals, Real* channels) {
  const Framing& framing = job.framing;
  const LaneFft& fft = *job.fft;
  const Samples samples = {signals, job.sample_type};
  const int64 n = fft.n, frame = n * samples.parts(), groups = ceil_div(framing.frames, LANES);

  const auto run_group = [&](int64 task, Real* workspace) {
    const int64 signal = task / groups, first = task % groups * LANES,
                live = std::min<int64>(LANES, framing.frames - first);
    Real *const sums = workspace + fft.size, *const spare = sums + LANES * frame;
    const Real* const earliest = samples.span(signal * framing.signal_stride, framing.line,
                                              (first + 1 - job.taps) * n, (LANES + job.taps - 1) * n, spare);
    const Real* const latest = earliest + (job.taps - 1) * frame;
    for (int64 i = 0, phase = 0; i < LANES * frame; i += LANES, phase = (phase + LANES) % job.period) {
      Lanes sum = {};
      for (int64 tap = 0; tap < job.taps; ++tap)
        sum += load_unaligned<Lanes>(latest + i - tap * frame) *
               load_unaligned<Lanes>(job.weights + tap * job.period + phase);
      lanes_at(sums, i) = sum;
    }
    const Groups group = {workspace, 1, 0};
    Real* const target = channels + 2 * n * (signal * framing.frames + first);
    Upcoming upcoming = {{latest + LANES * frame, LANES * frame}, {target, 2 * n * live}};
    if (samples.parts() == 1) fft.clear(workspace);
    load_rows(Rows::consecutive(sums, frame, live), frame, Unweighted(), job.places, group);
    fft.transform(workspace, upcoming);
    store_rows(Rows::consecutive(target, 2 * n, live), 2 * n, Unweighted(), fft.target_places, group);
  };
  for_each_task(framing.signals * groups, useful_threads(workers, framing.signals * framing.frames * frame),
                fft.size + (2 * LANES + job.taps) * frame, run_group);
}

OFFER(channelize);
