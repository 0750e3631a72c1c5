// The two ways to transform a frame function's frames. Both trade each spectrum with the interpreter as two
// contiguous parts.
//
// analyse() takes up to AT_ONCE frames. For each, fetch() then puts the spectra in their places, and keep()
// takes the result. After invert(), add() adds part of a frame's samples to a signal.
#pragma once

#include "cpu/frames/overlap_add.h"
#include "cpu/functions/job.h"

// A long frame is transformed by itself, and so stays in the first cache.
class SingleFrames {
 public:
  static constexpr int AT_ONCE = 1;

  SingleFrames(const FrameFunction& job, const Interpreter& interpreter, Real* workspace)
      : job_(job), interpreter_(interpreter), workspace_(workspace), spare_(workspace + fft_size(job)) {}

  static int64 workspace_size(const FrameFunction& job) { return fft_size(job) + spare_pitch(job.width); }

  FLATTEN void analyse(const void* const* arrays, FramePlace place, int, Prefetch target) {
    const int64 fresh = std::min(job_.framing.hop, job_.width);
    for (int number = 0; number < job_.signal_count; ++number) {
      const Signal& signal = job_.signals[number];
      if (!signal.is_read) continue;
      const Real* const frame = job_.frame_of(signal, arrays[number], place, spare_);
      Upcoming upcoming = {{frame + job_.framing.hop + job_.width - fresh, fresh}, std::exchange(target, {})};
      const auto store = [re = interpreter_.at(signal.re), im = interpreter_.at(signal.im)](
                             int64 k, Point bins, auto order) {
        store_unaligned(re + k, order(bins.re)), store_unaligned(im + k, order(bins.im));
      };
      job_.rows.transform_real<InOrder>(Windowed{frame, signal.window}, workspace_, upcoming, store);
    }
  }

  void fetch(int) const {}
  void keep(int) const {}

  FLATTEN void invert() {
    Upcoming upcoming;
    const PlanarBins bins = {interpreter_.result(0), interpreter_.result(1)};
    job_.rows.part_hermitian(bins, -1, *job_.inverse, workspace_, upcoming);
    job_.inverse->transform_hermitian(workspace_, upcoming);
  }

  void add(int, int64 first, int64 count, Real* target) const {
    add_subsequences(*job_.inverse, workspace_, job_.ending_window, first, count, target);
  }

 private:
  static int64 fft_size(const FrameFunction& job) {
    return std::max(job.rows.subsequences->size, job.inverse ? job.inverse->size : 0);
  }

  const FrameFunction& job_;
  const Interpreter& interpreter_;
  Real *const workspace_, *const spare_;
};

// Any other frames are transformed side by side in the lanes, and transposed for the interpreter.
class FramesInLanes {
 public:
  static constexpr int AT_ONCE = LANES;

  FramesInLanes(const FrameFunction& job, const Interpreter& interpreter, Real* workspace)
      : job_(job),
        interpreter_(interpreter),
        bins_(job.bins()),
        reals_(job.width * (1 + job.complex())),
        workspace_(workspace),
        frames_(workspace + fft_size(job)),
        parts_(frames_ + LANES * spare_pitch(reals_)) {
    if (job.inverse) std::fill_n(parts_, 2 * LANES * spare_pitch(bins_), 0);
  }

  static int64 workspace_size(const FrameFunction& job) {
    const int64 frame = spare_pitch(job.width * (1 + job.complex()));
    return fft_size(job) + LANES * (frame + 2 * job.signal_count * spare_pitch(job.bins()));
  }

  void analyse(const void* const* arrays, FramePlace first, int count, Prefetch target) {
    const LaneFft& fft = *job_.forward;
    for (int number = 0; number < job_.signal_count; ++number) {
      const Signal& signal = job_.signals[number];
      if (!signal.is_read) continue;
      Rows frames = Rows::consecutive(frames_, spare_pitch(reals_), LANES);
      FramePlace place = first;
      for (int lane = 0; lane < count; ++lane, place.advance(job_.framing))
        frames.start[lane] = job_.frame_of(signal, arrays[number], place, frames.start[lane]);
      frames.repeat_last(count);
      if (reals_ < 2 * fft.points) fft.clear(workspace_);
      load_rows(frames, reals_, signal.window, fft.source_places, Groups{workspace_, 1, 0});
      Upcoming upcoming = {{frames.start[LANES - 1] + reals_, LANES * std::min(job_.framing.hop, reals_)},
                           std::exchange(target, {})};
      job_.complex() ? fft.transform(workspace_, upcoming)
                     : fft.transform_real(workspace_, upcoming, KeepBin());
      for (int part = 0; part < 2; ++part)
        store_rows(rows_of(2 * number + part), bins_, Unweighted(), fft.output,
                   Groups{workspace_ + part * LANES, 1, 0});
    }
  }

  void fetch(int lane) const {
    for (int number = 0; number < job_.signal_count; ++number) {
      const Signal& signal = job_.signals[number];
      if (!signal.is_read) continue;
      std::copy_n(row(2 * number, lane), bins_, interpreter_.at(signal.re));
      std::copy_n(row(2 * number + 1, lane), bins_, interpreter_.at(signal.im));
    }
  }

  void keep(int lane) const {
    for (int part = 0; part < 2; ++part) std::copy_n(interpreter_.result(part), bins_, row(part, lane));
  }

  void invert() {
    const LaneFft& fft = *job_.inverse;
    load_rows(rows_of(0), bins_, Unweighted(), fft.input, Groups{workspace_, 1, 0});
    load_rows(rows_of(1), bins_, PairWeights{{-1, -1}}, fft.input, Groups{workspace_ + LANES, 1, 0});
    Upcoming upcoming;
    fft.transform_hermitian(workspace_, upcoming);
    store_rows(Rows::consecutive(frames_, spare_pitch(reals_), LANES), reals_, job_.ending_window,
               fft.target_places, Groups{workspace_, 1, 0});
  }

  void add(int lane, int64 first, int64 count, Real* __restrict target) const {
    const Real* __restrict const source = frames_ + lane * spare_pitch(reals_) + first;
    for (int64 i = 0; i < count; ++i) target[i] += source[i];
  }

 private:
  static int64 fft_size(const FrameFunction& job) {
    return std::max(job.forward->size, job.inverse ? job.inverse->size : 0);
  }

  // Each signal's spectra are two parts. The results take the first signal's.
  Real* row(int part, int lane) const { return parts_ + (part * LANES + lane) * spare_pitch(bins_); }
  Rows rows_of(int part) const { return Rows::consecutive(row(part, 0), spare_pitch(bins_), LANES); }

  const FrameFunction& job_;
  const Interpreter& interpreter_;
  const int64 bins_, reals_;
  Real *const workspace_, *const frames_, *const parts_;
};
