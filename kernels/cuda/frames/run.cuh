// A kernel that sums over frames, or overlap-adds them, gives each team a run of one signal's frames.
#pragma once

#include "cuda/base/team.cuh"

struct Run {
  bool live;     // A spare team works on the first run, only to meet the barriers.
  int64 number;  // It counts the runs of the whole launch.
  int64 signal, first;

  // Each signal has `runs` runs of `length` frames.
  INLINE Run(const Team& team, int64 signals, int64 length, int64 runs)
      : live(ROWS == 1 || team.task() < signals * runs),
        number(live ? team.task() : 0),
        signal(number / runs),
        first((number - signal * runs) * length) {}
};
