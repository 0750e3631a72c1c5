// A floor under each signal's levels. Each frame's extremes are noted while it is in the cache, so that only
// the frames that reach below the floor are read again. Levels have the shape (signals, bands, frames).
#pragma once

#include <algorithm>
#include <numeric>

#include "cpu/base/threads.h"
#include "cpu/frames/clips.h"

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
      const Lanes finite = level * 0 + level;  // An infinity becomes NaN, which no comparison keeps.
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
      const int64 frames = framing.frames, own = own_frames(framing, signal);
      const Real *const loudest = loudest_.data() + signal * frames, *const quietest =
                                                                         quietest_.data() + signal * frames;
      const Real peak = std::accumulate(loudest, loudest + own, own < frames ? fill : -INFINITE, larger);
      const Real floor = peak - depth_;
      const auto is_raised = [=](Real level) { return level < floor; };
      const int64 begin = std::find_if(quietest, quietest + own, is_raised) - quietest;
      int64 end = own;
      while (end > begin && !is_raised(quietest[end - 1])) --end;
      for (Real *row = levels + signal * count * frames, *last = row + count * frames; row < last;
           row += frames) {
        raise_row(row + begin, end - begin, floor);
        std::fill(row + own, row + frames, std::max(fill, floor));
      }
    };
    const int threads = useful_threads(workers, framing.signals * framing.frames * count / 16);
    for_each_task(framing.signals, threads, 0, raise_signal);
  }

 private:
  static constexpr Real INFINITE = std::numeric_limits<Real>::infinity();

  static Real larger(Real a, Real b) { return std::max(a, b); }

  // Compared this way round, a NaN stays a NaN.
  static void raise_row(Real* levels, int64 count, Real floor) {
    for (int64 i = 0; i < count; ++i) levels[i] = levels[i] < floor ? floor : levels[i];
  }

  const Real depth_;
  const Workspace loudest_, quietest_;
};
