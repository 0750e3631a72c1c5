// How signals are cut into frames, and put together from them. gpudsp/_core/frames/plan.py packs these
// structs.
#pragma once

#include "common/axes/line.h"
#include "common/maths/number.h"

// Only some calls need these. clip.h gives them their meaning.
struct Clipping {
  int64 after;  // The border past the end has so many samples.
  // A signal of n samples has 1 + (n + surplus) / hop frames, or none if it is too short.
  int64 surplus, shortest;
  int64 keeps_length;  // A shorter signal continues with zeros, up to the line's length.
  int64 missing;       // No row has so many of the line's samples. It is negative if the rows are longer.
  Number fill;         // The frames that are not a signal's own get this value.
  Number emphasis, frame_emphasis, dither;
  int64 seed;
};

struct Framing {
  int64 signals, signal_stride, frames, hop, pad;
  Line line;
  Clipping clipping;
  const int64* lengths;  // They are the signals', or null. A CUDA kernel takes them as an argument instead.

  INLINE int64 position(int64 frame) const { return frame * hop - pad; }
  INLINE bool has_border() const { return line.border.reach_before > 1 || line.border.reach_after > 1; }
};

// The output is counted in hops: hop h begins where frame h does, and is whole once that frame is added.
struct OverlapAdd {
  int64 signals, frames, hop;
  int64 overlap;        // So many frames reach into one hop.
  int64 start, length;  // This span is kept.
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
