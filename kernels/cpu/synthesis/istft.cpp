// Inverse FFT, synthesis window and overlap-add. A task owns a run of the output, so threads never meet.
#include "common/frames/framing.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/row_fft.h"
#include "cpu/base/threads.h"

struct Istft {
  OverlapAdd overlap_add;
  int64 complex;
  int64 across_signals;  // The lanes then hold signals, and not frames.
  RowFft rows;  // With subsequences, it takes one frame at a time, and `fft` is that of a subsequence.
  const LaneFft* fft;
  // They have one weight per Real. The window includes the inverse's scale and conjugation.
  const Real *window, *gains;
};

namespace {

int64 frame_length(const Istft& job) { return job.rows.subsequences ? job.rows.n() : job.fft->n; }
int64 bin_reals(const Istft& job) {
  return job.complex ? 2 * frame_length(job) : frame_length(job) / 2 * 2 + 2;
}

// Turns the bins in the lanes into their frames, which the window has yet to weigh.
void invert(const Istft& job, Real* workspace, Upcoming& upcoming) {
  job.complex ? job.fft->transform(workspace, upcoming) : job.fft->transform_hermitian(workspace, upcoming);
}

// The part of a hop that lies in the result, in Reals.
struct Kept {
  int64 offset, begin, end;
  const Real* gains;

  Kept(const Istft& job, int64 h) {
    const OverlapAdd& add = job.overlap_add;
    const int64 parts = 1 + job.complex, hop = add.hop * parts;
    offset = h * hop - add.start * parts;
    begin = std::max<int64>(0, -offset), end = std::min(hop, add.length * parts - offset);
    gains = job.gains + add.gain_row(h) * hop;
  }
};

// Takes LANES frames of one signal at each step.
class Synthesiser {
 public:
  Synthesiser(const Istft& job, Real* workspace)
      : job_(job),
        add_(job.overlap_add),
        fft_(*job.fft),
        parts_(1 + job.complex),
        hop_(add_.hop * parts_),
        frame_(frame_length(job) * parts_),
        workspace_(workspace),
        frames_(workspace + fft_.size),
        sums_(frames_ + LANES * spare_pitch(frame_)) {}

  static int64 workspace_size(const Istft& job) {
    return job.fft->size + (2 * LANES + 1) * spare_pitch(2 * frame_length(job));
  }

  // Writes hops `begin` to `end` of one signal.
  void run(const Real* spectra, Real* signal, int64 begin, int64 end) {
    std::fill_n(sums_, frame_, 0);
    for (int64 first = std::max<int64>(0, begin - add_.overlap + 1); first < end; first += LANES) {
      std::fill_n(sums_ + frame_, LANES * hop_, 0);
      const Real* const next = spectra + 2 * first * add_.frame_stride;
      const int live = std::min<int64>(LANES, add_.frames - first);
      if (live > 0) job_.rows.subsequences ? add_one_by_one(next, live) : add_side_by_side(next, live);
      for (int64 h = std::max(first, begin); h < std::min(first + LANES, end); ++h)
        write_hop(h, sums_ + (h - first) * hop_, signal);
      std::memmove(sums_, sums_ + LANES * hop_, frame_ * sizeof(Real));
    }
  }

 private:
  FLATTEN void add_one_by_one(const Real* spectra, int live) {
    const Line line = {frame_ / 2 + 1, add_.bin_stride, {}};
    const Samples bins = {spectra, COMPLEX_SAMPLES};
    for (int frame = 0; frame < live; ++frame) {
      Upcoming upcoming = {{spectra + 2 * (frame + 1) * add_.frame_stride, 2 * line.length * line.stride},
                           {}};
      job_.rows.transform_hermitian(
          bins.span(frame * add_.frame_stride, line, 0, line.length, frames_), -1, fft_, workspace_, upcoming,
          [sums = sums_ + frame * hop_, window = job_.window](int64 j, Lanes samples) {
            store_unaligned(sums + j,
                            load_unaligned<Lanes>(sums + j) + samples * load_unaligned<Lanes>(window + j));
          });
    }
  }

  void add_side_by_side(const Real* spectra, int live) {
    Rows bins = Rows::consecutive(const_cast<Real*>(spectra), 2 * add_.frame_stride, live);
    bins.set_step(add_.bin_stride, true);
    const int64 reals = bin_reals(job_);
    Upcoming upcoming;
    if (2 * add_.frame_stride == reals) upcoming.source = {spectra + LANES * reals, LANES * reals};
    const Groups groups = {workspace_, 1, fft_.size};
    load_rows(bins, reals, PairWeights{{1, -1}}, fft_.source_places, groups);
    invert(job_, workspace_, upcoming);
    store_rows(Rows::consecutive(frames_, spare_pitch(frame_), LANES), frame_, job_.window,
               fft_.target_places, groups);
    for (int lane = 0; lane < live; ++lane) {
      const Real* __restrict const frame = frames_ + lane * spare_pitch(frame_);
      Real* __restrict const sums = sums_ + lane * hop_;
      for (int64 i = 0, count = frame_; i < count; ++i) sums[i] += frame[i];
    }
  }

  void write_hop(int64 h, const Real* __restrict sums, Real* __restrict signal) const {
    const Kept kept(job_, h);
    for (int64 i = kept.begin; i < kept.end; ++i) signal[kept.offset + i] = sums[i] * kept.gains[i];
  }

  const Istft& job_;
  const OverlapAdd& add_;
  const LaneFft& fft_;
  const int64 parts_, hop_, frame_;  // The last two count Reals.
  Real *const workspace_, *const frames_, *const sums_;
};

// For spectra whose signals are the fastest axis, as librosa's are: takes one frame of many signals at each
// step. The sums stay in the lanes, in a ring of `overlap` hops.
class BatchSynthesiser {
 public:
  BatchSynthesiser(const Istft& job, int64 signals, Real* workspace)
      : job_(job),
        add_(job.overlap_add),
        parts_(1 + job.complex),
        hop_(add_.hop * parts_),
        signals_(signals),
        frames_{workspace, ceil_div(signals, LANES), job.fft->size},
        sums_{frames_[frames_.count], frames_.count, ring_size(job)},
        in_order_(reinterpret_cast<Offset*>(sums_[sums_.count])) {}

  static int64 workspace_size(const Istft& job) {
    return MAX_GROUPS * (job.fft->size + ring_size(job)) + 2 * job.overlap_add.hop;
  }

  void run(const Real* spectra, Real* signals, int64 begin, int64 end) {
    std::fill(sums_[0], sums_[sums_.count], 0);
    for (int64 i = 0; i < hop_; ++i) in_order_[i] = i * LANES;
    for (int64 h = std::max<int64>(0, begin - add_.overlap + 1); h < end; ++h) {
      if (h < add_.frames) add_frame(h, spectra + 2 * h * add_.frame_stride);
      if (h >= begin) write_hop(h, signals);
      for (int group = 0; group < sums_.count; ++group) std::fill_n(hop_of(h)[group], hop_ * LANES, 0);
    }
  }

 private:
  static int64 ring_size(const Istft& job) {
    return job.overlap_add.overlap * job.overlap_add.hop * (1 + job.complex) * LANES;
  }

  Groups hop_of(int64 h) const {
    return {sums_.first + h % add_.overlap * hop_ * LANES, sums_.count, sums_.size};
  }

  Rows rows_of(Real* first, int64 pitch, int64 step, bool complex) const {
    Rows rows;
    rows.set_step(step, complex);
    for (int64 row = 0; row < frames_.count * LANES; ++row)
      rows.start[row] = first + std::min(row, signals_ - 1) * pitch;
    return rows;
  }

  void add_frame(int64 h, const Real* spectra) {
    const LaneFft& fft = *job_.fft;
    load_rows(rows_of(const_cast<Real*>(spectra), 2 * add_.signal_stride, add_.bin_stride, true),
              bin_reals(job_), PairWeights{{1, -1}}, fft.source_places, frames_);
    Upcoming upcoming;
    const Offset* const places = fft.target_places;
    const Real* const window = job_.window;
    for (int group = 0; group < frames_.count; ++group) {
      Real* const frame = frames_[group];
      invert(job_, frame, upcoming);
      for (int64 later = 0, i = 0; later < add_.overlap; ++later) {
        Lanes* sum = &lanes_at(hop_of(h + later)[group], 0);
        for (const int64 end = std::min(i + hop_, fft.n * parts_); i < end; ++i)
          *sum++ += lanes_at(frame, places[i]) * window[i];
      }
    }
  }

  void write_hop(int64 h, Real* signals) const {
    const Kept kept(job_, h);
    if (kept.begin >= kept.end) return;
    store_rows(rows_of(signals + kept.offset + kept.begin, add_.length * parts_, 1, false),
               kept.end - kept.begin, kept.gains + kept.begin, in_order_ + kept.begin, hop_of(h));
  }

  const Istft& job_;
  const OverlapAdd& add_;
  const int64 parts_, hop_, signals_;
  const Groups frames_, sums_;
  Offset* const in_order_;
};

}  // namespace

void istft(const Istft& job, int workers, const Real* spectra, Real* signals) {
  const OverlapAdd& add = job.overlap_add;
  // Each run transforms again the frames that reach into it from the one before.
  const int64 run = 32 * std::max<int64>(add.overlap, job.across_signals ? 1 : LANES),
              first = add.first_hop(), end = ceil_div(add.start + add.length, add.hop);
  const int64 runs = ceil_div(end - first, run), together = job.across_signals ? MAX_GROUPS * LANES : 1;
  const auto synthesise = [&](int64 task, Real* workspace) {
    const int64 signal = task / runs * together, begin = first + task % runs * run;
    const Real* const source = spectra + 2 * signal * add.signal_stride;
    Real* const target = signals + signal * add.length * (1 + job.complex);
    if (job.across_signals)
      BatchSynthesiser(job, std::min(together, add.signals - signal), workspace)
          .run(source, target, begin, std::min(begin + run, end));
    else
      Synthesiser(job, workspace).run(source, target, begin, std::min(begin + run, end));
  };
  for_each_task(ceil_div(add.signals, together) * runs,
                useful_threads(workers, add.signals * add.frames * frame_length(job)),
                job.across_signals ? BatchSynthesiser::workspace_size(job) : Synthesiser::workspace_size(job),
                synthesise);
}

OFFER(istft);
