// How signals are cut into frames, and put together from them. gpudsp/_core/plans/framing.py packs these
// structs.
#pragma once

#include "line.h"

struct Framing {
  int64 signals, signal_stride, frames, hop, pad;
  Line line;

  INLINE int64 position(int64 frame) const { return frame * hop - pad; }
};

// The output is counted in hops: hop h begins where frame h does, and is whole once that frame is added.
struct OverlapAdd {
  int64 signals, frames, hop;
  int64 overlap;        // frames that reach into one hop
  int64 start, length;  // the stretch that is kept
  int64 signal_stride, frame_stride, bin_stride;

  INLINE int64 first_hop() const { return start / hop; }

  // Gains undo the windows' sum. It is the same in all hops but the first and last few, so the table has the
  // rows of at most `overlap` frames, and then one of zeros.
  INLINE int64 gain_row(int64 h) const {
    const int64 tabled = frames < overlap ? frames : overlap;
    if (h >= frames) return h - frames < overlap ? h - frames + tabled : overlap - 1 + tabled;
    return h < tabled ? h : tabled - 1;
  }
};
