// The frames of a batch, whose signals may have lengths of their own, and be pre-emphasised or dithered.
#pragma once

#include <bitset>

#include "common/frames/clip.h"
#include "cpu/axes/spans.h"

inline bool is_plain(const Framing& framing) {
  const Clipping& rule = framing.clipping;
  return !framing.lengths && !rule.keeps_length && rule.emphasis.wide == 0 && rule.dither.wide == 0;
}

// Returns how many of a signal's frames are its own.
inline int64 own_frames(const Framing& framing, int64 signal) {
  return is_plain(framing) ? framing.frames : Clip(framing, framing.lengths, signal).frames;
}

// Returns whether a frame of the batch is its signal's own.
inline bool is_live(const Framing& framing, int64 index) {
  return is_plain(framing) || index % framing.frames < own_frames(framing, index / framing.frames);
}

// A frame of the batch. It counts on to the next, since a division for each would show when frames are short.
struct FramePlace {
  int64 signal, frame;

  FramePlace(const Framing& framing, int64 index)
      : signal(index / framing.frames), frame(index % framing.frames) {}

  void advance(const Framing& framing) {
    if (++frame == framing.frames) frame = 0, ++signal;
  }
};

using LaneSet = std::bitset<LANES>;

// Returns which of `count` frames of the batch are their signals' own, from number `first` on.
inline LaneSet live_lanes(const Framing& framing, int64 first, int count) {
  LaneSet live;
  for (int64 lane = 0, signal = first / framing.frames; lane < count; ++signal) {
    const int64 start = signal * framing.frames - first, own_end = start + own_frames(framing, signal);
    for (; lane < std::min<int64>(count, start + framing.frames); ++lane) live[lane] = lane < own_end;
  }
  return live;
}

inline Real* clip_span(const Samples& samples, int64 offset, const Clip& clip, int64 position, int64 n,
                       Real* spare) {
  const int parts = samples.parts();
  if (clip.emphasis == 0 && (clip.holds(position, n) || clip.present == clip.length))
    return samples.span(offset, clip, position, n, spare);
  if (clip.holds(position - 1, n + 1)) {
    const Real* const earlier = samples.span(offset, clip, position - 1, n + 1, spare);
    for (int64 i = 0; i < n * parts; ++i) spare[i] = earlier[i + parts] - clip.emphasis * earlier[i];
    return spare;
  }
  const Line bare = {clip.present, clip.stride, {}};
  for (int64 j = 0; j < n; ++j) {
    const Padded padded = pad_position(clip, position + j);
    Real two[4] = {};
    const Real* const earlier =
        padded.weight == 0 ? two : samples.span(offset, bare, padded.index - 1, 2, two);
    for (int part = 0; part < parts; ++part)
      spare[j * parts + part] =
          padded.weight * (earlier[parts + part] - (clip.emphasis == 0 ? 0 : clip.emphasis * earlier[part]));
  }
  return spare;
}

// Returns how many frames, from this one on, may be cut from one span. Each has a dither of its own.
inline int64 frames_in_one_span(const Framing& framing, int64 signal, int64 frame, int64 width) {
  if (framing.hop > width || framing.clipping.dither.wide != 0) return 1;
  return std::max<int64>(1, own_frames(framing, signal) - frame);
}

// The `width` samples from a frame's start on. `spare` has room for one more.
inline Real* frame_span(const Samples& samples, const Framing& framing, int64 signal, int64 frame,
                        int64 width, Real* spare) {
  const int64 offset = signal * framing.signal_stride;
  if (is_plain(framing)) return samples.span(offset, framing.line, framing.position(frame), width, spare);
  const Clip clip(framing, framing.lengths, signal);
  if (frame >= clip.frames) return std::fill_n(spare, width * samples.parts(), 0), spare;
  Real* const span = clip_span(samples, offset, clip, framing.position(frame), width, spare);
  const Clipping rule = framing.clipping;
  if (rule.dither.wide == 0) return span;
  for (int i = 0; i < width; ++i) spare[i] = span[i] + dither(rule, frame, i);
  return spare;
}
