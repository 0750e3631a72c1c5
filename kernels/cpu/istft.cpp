// Inverse FFT, synthesis window and overlap-add. A task owns a run of the output, so threads never meet.
#include "operations.h"
#include "threads.h"

namespace {

class Synthesiser {
 public:
  Synthesiser(const Istft& job, Real* workspace)
      : job_(job),
        add_(job.overlap_add),
        fft_(*job.fft),
        parts_(1 + job.complex),
        hop_(add_.hop * parts_),
        frame_(fft_.n * parts_),
        workspace_(workspace),
        frames_(workspace + fft_.size),
        sums_(frames_ + LANES * spare_pitch(frame_)) {}

  static int64 workspace_size(const Istft& job) {
    return job.fft->size + (2 * LANES + 1) * spare_pitch(2 * job.fft->n);
  }

  // Writes hops `begin` to `end` of one signal.
  void run(const Real* spectra, Real* signal, int64 begin, int64 end) {
    std::fill_n(sums_, frame_, 0);
    for (int64 first = std::max<int64>(0, begin - add_.overlap + 1); first < end; first += LANES) {
      std::fill_n(sums_ + frame_, LANES * hop_, 0);
      if (first < add_.frames)
        add_frames(spectra + 2 * first * add_.frame_stride, std::min<int64>(LANES, add_.frames - first));
      for (int64 h = std::max(first, begin); h < std::min(first + LANES, end); ++h)
        write_hop(h, sums_ + (h - first) * hop_, signal);
      std::memmove(sums_, sums_ + LANES * hop_, frame_ * sizeof(Real));
    }
  }

 private:
  void add_frames(const Real* spectra, int live) {
    Rows bins = Rows::consecutive(const_cast<Real*>(spectra), 2 * add_.frame_stride, live);
    bins.set_step(add_.bin_stride, true);
    const int64 reals = job_.complex ? 2 * fft_.n : fft_.n / 2 * 2 + 2;
    Upcoming upcoming;
    if (2 * add_.frame_stride == reals) upcoming.source = {spectra + LANES * reals, LANES * reals};
    const Groups groups = {workspace_, 1, fft_.size};
    load_rows(bins, reals, PairWeights{{1, -1}}, fft_.source_places, groups);
    job_.complex ? fft_.transform(workspace_, upcoming) : fft_.transform_hermitian(workspace_, upcoming);
    store_rows(Rows::consecutive(frames_, spare_pitch(frame_), LANES), frame_, job_.window,
               fft_.target_places, groups);
    for (int lane = 0; lane < live; ++lane) {
      const Real* __restrict const frame = frames_ + lane * spare_pitch(frame_);
      Real* __restrict const sums = sums_ + lane * hop_;
      for (int64 i = 0, count = frame_; i < count; ++i) sums[i] += frame[i];
    }
  }

  void write_hop(int64 h, const Real* __restrict sums, Real* __restrict signal) const {
    const int64 offset = (h * add_.hop - add_.start) * parts_;
    const Real* __restrict const gains = job_.gains + add_.gain_row(h) * hop_;
    for (int64 i = std::max<int64>(0, -offset), end = std::min(hop_, add_.length * parts_ - offset); i < end;
         ++i)
      signal[offset + i] = sums[i] * gains[i];
  }

  const Istft& job_;
  const OverlapAdd& add_;
  const LaneFft& fft_;
  const int64 parts_, hop_, frame_;  // the last two in Reals
  Real *const workspace_, *const frames_, *const sums_;
};

}  // namespace

void istft(const Istft& job, int workers, const Real* spectra, Real* signals) {
  const OverlapAdd& add = job.overlap_add;
  // Each run transforms again the frames that reach into it from the one before.
  const int64 run = 32 * std::max<int64>(add.overlap, LANES), first = add.first_hop(),
              end = ceil_div(add.start + add.length, add.hop);
  const int64 runs = ceil_div(end - first, run);
  for_each_task(add.signals * runs, useful_threads(workers, add.signals * add.frames * job.fft->n),
                Synthesiser::workspace_size(job), [&](int64 task, Real* workspace) {
                  const int64 signal = task / runs, begin = first + task % runs * run;
                  Synthesiser(job, workspace)
                      .run(spectra + 2 * signal * add.signal_stride,
                           signals + signal * add.length * (1 + job.complex), begin,
                           std::min(begin + run, end));
                });
}
