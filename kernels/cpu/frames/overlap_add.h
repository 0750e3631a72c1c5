// Adds up frames into signals, and folds back what falls on their borders. A task owns a part of the result,
// so threads never meet.
#pragma once

#include "common/frames/folding.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/threads.h"
#include "cpu/frames/clips.h"

// This keeps the share of idle lanes, and of repeated frames, small.
constexpr int64 TASK_FRAMES = 16 * LANES;

// Adds `count` samples of a frame, from its number `first` on and under a window. The `workspace` holds the
// frame as the `inverse` of its subsequences has left it.
inline void add_subsequences(const LaneFft& inverse, const Real* workspace, const Real* window, int64 first,
                             int64 count, Real* target) {
  const Offset* const places = inverse.target_places;
  const auto add_sample = [&](size_t i) {
    *target++ += workspace[places[i / LANES] + i % LANES] * window[i];
  };
  size_t i = first, end = first + count;
  for (; i < end && i % LANES; ++i) add_sample(i);
  for (; i + LANES <= end; i += LANES, target += LANES) {
    const Lanes samples = load_unaligned<Lanes>(workspace + places[i / LANES]);
    store_unaligned(target, load_unaligned<Lanes>(target) + samples * load_unaligned<Lanes>(window + i));
  }
  for (; i < end; ++i) add_sample(i);
}

// Calls visit(target, position, count) for the parts of the positions from `begin` to `end` that are kept.
template <typename Visit>
void each_segment(const PaddedGradient& result, int64 begin, int64 end, Visit visit) {
  const int64 bounds[] = {-result.before, 0, result.length, result.length + result.after};
  for (int part = 0; part < 3; ++part) {
    const int64 first = std::max(begin, bounds[part]), last = std::min(end, bounds[part + 1]);
    if (first < last && result.at(first)) visit(result.at(first), first, last - first);
  }
}

inline void fold_margins(const PaddedGradient& result, const Line& line) {
  if (!result.margins || result.length == 0) return;
  for (const int64 position : {-result.before, result.length})
    each_padded(line, position, 0, position < 0 ? result.before : result.after,
                [&, margin = result.at(position)](int64 j, Padded padded) {
                  if (padded.weight != 0) result.samples[padded.index] += padded.weight * margin[j];
                });
}

// Several whole signals, so that the lanes are full, or a segment of a long one.
struct Share {
  int64 first_signal, end_signal;
  int64 first_frame, end_frame;  // These frames reach into it, and are counted in the batch.
  int64 begin, end;              // These are positions in the signal.
};

class Shares {
 public:
  Shares(const Framing& framing, int64 width)
      : framing_(framing),
        overlap_(ceil_div(width, framing_.hop)),
        together_(std::max<int64>(1, TASK_FRAMES / framing_.frames)),
        segments_(std::max<int64>(1, framing_.frames / std::max(TASK_FRAMES, 32 * overlap_))) {}

  int64 count() const { return ceil_div(framing_.signals, together_) * segments_; }

  Share operator[](int64 task) const {
    const int64 frames = framing_.frames, signal = task / segments_ * together_, segment = task % segments_;
    const int64 end_signal = std::min(signal + together_, framing_.signals);
    const int64 first = segment * frames / segments_, last = (segment + 1) * frames / segments_;
    const int64 end =
        last == frames ? framing_.line.length + framing_.clipping.after : framing_.position(last);
    return {signal,
            end_signal,
            signal * frames + std::max<int64>(0, first - overlap_ + 1),
            (end_signal - 1) * frames + last,
            framing_.position(first),
            end};
  }

 private:
  const Framing& framing_;
  const int64 overlap_, together_, segments_;
};

// A share's part of one signal. It is cleared just ahead of the frames, so memory works while they are made.
class SignalSums {
 public:
  SignalSums(const PaddedGradient& result, const Share& share)
      : result_(result), begin_(share.begin), end_(share.end), cleared_(share.begin) {}

  // Calls add(target, position, count) for the positions from `begin` to `end` that are the share's.
  template <typename Add>
  INLINE void add(int64 begin, int64 end, Add add) {
    const int64 last = std::min(end, end_), fresh = last - cleared_;
    clear_until(last);
    constexpr int64 LINE = 64 / sizeof(Real), MOST_AHEAD = 32 * LINE;
    for (int64 i = 0; i < std::min(fresh, MOST_AHEAD); i += LINE) prefetch(result_.samples + last + i);
    each_segment(result_, std::max(begin, begin_), last, add);
  }

  // What no frame has reached becomes zero, and so does the rest of a row that is longer than its signal.
  const PaddedGradient& finished(int64 row_length) {
    clear_until(end_);
    for (int64 i = std::max(begin_, result_.length); i < std::min(end_, row_length); ++i)
      result_.samples[i] = 0;
    return result_;
  }

 private:
  void clear_until(int64 position) {
    each_segment(result_, cleared_, position,
                 [](Real* target, int64, int64 count) { std::fill_n(target, count, 0); });
    cleared_ = std::max(cleared_, position);
  }

  PaddedGradient result_;
  int64 begin_, end_, cleared_;
};

// make_frames(workspace) gives a task its source of frames, each of `width` samples. That can find(first,
// count) up to AT_ONCE frames of the batch, and then add(which of them, first sample, count, target).
// finish(signal, its samples, begin, end) may change the samples that a task has made.
template <typename MakeFrames, typename Finish>
void overlap_add(const Framing& framing, int64 width, int threads, int64 workspace_size, Real* results,
                 MakeFrames make_frames, Finish finish) {
  using Frames = decltype(make_frames(nullptr));
  const Workspace margins(framing.has_border() ? framing.signals * (framing.pad + framing.clipping.after)
                                               : 0);
  const auto clip_of = [&](int64 signal) { return Clip(framing, framing.lengths, signal); };
  const auto result_of = [&](int64 signal) {
    return PaddedGradient(framing, results, margins.data(), signal,
                          framing.lengths ? clip_of(signal).present : framing.line.length);
  };

  const Shares shares(framing, width);
  const auto run_share = [&](int64 task, Real* workspace) {
    const Share share = shares[task];
    SignalSums sums(result_of(share.first_signal), share);
    int64 signal = share.first_signal;
    const auto finish_signals_before = [&](int64 next) {
      while (signal < next) {
        const PaddedGradient& result = sums.finished(framing.line.length);
        finish(signal, result.samples, std::max<int64>(share.begin, 0), std::min(share.end, result.length));
        if (++signal < share.end_signal) sums = SignalSums(result_of(signal), share);
      }
    };
    Frames frames = make_frames(workspace);
    FramePlace place(framing, share.first_frame);
    for (int64 first = share.first_frame; first < share.end_frame; first += Frames::AT_ONCE) {
      const int count = std::min<int64>(Frames::AT_ONCE, share.end_frame - first);
      const FramePlace first_place = place;
      bool are_found = false;
      for (int lane = 0; lane < count; ++lane, place.advance(framing)) {
        if (place.frame >= own_frames(framing, place.signal)) continue;
        if (!std::exchange(are_found, true)) frames.find(first_place, count);
        finish_signals_before(place.signal);
        const int64 start = framing.position(place.frame);
        sums.add(start, start + width, [&](Real* target, int64 position, int64 samples) {
          frames.add(lane, position - start, samples, target);
        });
      }
    }
    finish_signals_before(share.end_signal);
  };
  for_each_task(shares.count(), threads, workspace_size, run_share);

  for (int64 signal = 0; signal < framing.signals; ++signal) fold_margins(result_of(signal), clip_of(signal));
}
