// A floor under each signal's levels. Each frame's extremes are noted while it is in the cache, so that only
// the frames that reach below the floor are read again.
#pragma once

#include <algorithm>

#include "clips.h"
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

  // Raises the levels to each signal's floor. The frames past a short signal's end are filled only now, since
  // the floor may lie above the fill.
  void raise(const Framing& framing, int64 count, int workers, Real* levels) const {
    const Real fill = framing.clipping.fill.value();
    const auto raise_signal = [&](int64 signal, Real*) {
      const int64 first = signal * framing.frames, end = first + framing.frames;
      const int64 own_end = first + own_frames(framing, signal);
      Real loudest = own_end < end ? fill : -INFINITE;
      for (int64 frame = first; frame < own_end; ++frame) loudest = std::max(loudest, loudest_.data()[frame]);
      const Real floor = loudest - depth_;
      for (int64 frame = first; frame < own_end; ++frame)
        if (quietest_.data()[frame] < floor) raise_frame(levels + frame * count, count, floor);
      std::fill(levels + own_end * count, levels + end * count, std::max(fill, floor));
    };
    const int threads = useful_threads(workers, framing.signals * framing.frames * count / 16);
    for_each_task(framing.signals, threads, 0, raise_signal);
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
