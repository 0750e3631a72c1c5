// A floor under each signal's levels. Each frame's extremes are noted while it is in the cache, so that only
// the frames that reach below the floor are read again.
#pragma once

#include <algorithm>

#include "threads.h"

// Levels are at most `depth` under their signal's loudest finite one, and then `offset` is added.
struct Floor {
  int64 applies;
  double depth, offset;
};

class FloorKeeper {
 public:
  FloorKeeper(const Floor& floor, int64 frames)
      : depth_(floor.depth),
        offset_(floor.offset),
        loudest_(floor.applies ? frames + LANES : 0),
        quietest_(floor.applies ? frames + LANES : 0) {}

  // Adds the offset to the levels of LANES frames, from number `first` on.
  void note(int64 first, Lanes* levels, int64 count) const {
    Lanes loudest = Lanes{} - INFINITE, quietest = Lanes{} + INFINITE;
    const Real offset = offset_;
    for (int64 i = 0; i < count; ++i) {
      const Lanes level = levels[i];
      const Lanes finite = level + (level - level);  // or NaN, which no comparison keeps
      loudest = finite > loudest ? finite : loudest;
      quietest = level < quietest ? level : quietest;
      levels[i] = level + offset;
    }
    lanes_at(loudest_.data(), first) = loudest, lanes_at(quietest_.data(), first) = quietest;
  }

  // The same for a frame whose levels are all equal. Returns theirs.
  Real note_even(int64 frame, Real level) const {
    loudest_.data()[frame] = quietest_.data()[frame] = level;
    return level + offset_;
  }

  void raise(int64 signals, int64 frames, int64 count, int workers, Real* levels) const {
    const auto raise_signal = [&](int64 signal, Real*) {
      const int64 first = signal * frames, end = first + frames;
      const Real floor = *std::max_element(loudest_.data() + first, loudest_.data() + end) - depth_;
      for (int64 frame = first; frame < end; ++frame)
        if (quietest_.data()[frame] < floor) raise_frame(levels + frame * count, count, floor + offset_);
    };
    for_each_task(signals, useful_threads(workers, signals * frames * count / 16), 0, raise_signal);
  }

 private:
  static constexpr Real INFINITE = std::numeric_limits<Real>::infinity();

  // Compared this way round, a NaN stays a NaN.
  static void raise_frame(Real* levels, int64 count, Real floor) {
    for (int64 i = 0; i < count; ++i) levels[i] = levels[i] < floor ? floor : levels[i];
  }

  const Real depth_, offset_;
  const Workspace loudest_, quietest_;
};
