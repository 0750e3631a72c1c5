// A floor under each signal's levels. Each frame's extremes are noted while it is in the cache, so that only
// the frames that reach below the floor are read again.
#pragma once

#include <algorithm>

#include "threads.h"

// Levels are at most `depth` under their signal's loudest finite one.
struct Floor {
  int64 applies;
  double depth;
};

class FloorKeeper {
 public:
  FloorKeeper(double depth, int64 frames)
      : depth_(depth), loudest_(frames + LANES), quietest_(frames + LANES) {}

  // The levels of LANES frames, from number `first` on.
  void note(int64 first, const Lanes* levels, int64 count) const {
    Lanes loudest = Lanes{} - INFINITE, quietest = Lanes{} + INFINITE;
    for (int64 i = 0; i < count; ++i) {
      const Lanes level = levels[i];
      const Lanes finite = level * 0 + level;  // or NaN, which no comparison keeps
      loudest = finite > loudest ? finite : loudest;
      quietest = level < quietest ? level : quietest;
    }
    lanes_at(loudest_.data(), first) = loudest, lanes_at(quietest_.data(), first) = quietest;
  }

  // A frame whose levels are all equal.
  void note_even(int64 frame, Real level) const { loudest_.data()[frame] = quietest_.data()[frame] = level; }

  void raise(int64 signals, int64 frames, int64 count, int workers, Real* levels) const {
    const auto raise_signal = [&](int64 signal, Real*) {
      const int64 first = signal * frames, end = first + frames;
      const Real floor = *std::max_element(loudest_.data() + first, loudest_.data() + end) - depth_;
      for (int64 frame = first; frame < end; ++frame)
        if (quietest_.data()[frame] < floor) raise_frame(levels + frame * count, count, floor);
    };
    for_each_task(signals, useful_threads(workers, signals * frames * count / 16), 0, raise_signal);
  }

 private:
  static constexpr Real INFINITE = std::numeric_limits<Real>::infinity();

  // Compared this way round, a NaN stays a NaN.
  static void raise_frame(Real* levels, int64 count, Real floor) {
    for (int64 i = 0; i < count; ++i) levels[i] = levels[i] < floor ? floor : levels[i];
  }

  const Real depth_;
  const Workspace loudest_, quietest_;
};
