// One signal of a batch, where each may have a length of its own, and what is done to its samples.
#pragma once

#include "common/frames/framing.h"

struct Clip : Line {
  int64 present;  // So many samples may be read. Any others within the length are zeros.
  int64 frames;   // After so many, the rest of its row is filled.
  Real emphasis;
  bool fits_its_row;  // A length on a GPU cannot be checked sooner. One that does not fit leaves no frames.

  INLINE Clip(const Framing& framing, const int64* lengths, int64 signal) : Line(framing.line) {
    const Clipping& rule = framing.clipping;
    const int64 stored = length - rule.missing, given = lengths ? lengths[signal] : stored;
    fits_its_row = given >= 0 && given <= stored;
    present = !fits_its_row ? 0 : given < length ? given : length;
    emphasis = rule.emphasis.value();
    if (rule.keeps_length) {
      const int64 reaching = (present + framing.pad + framing.hop - 1) / framing.hop;
      frames = !fits_its_row ? 0 : reaching < framing.frames ? reaching : framing.frames;
      return;
    }
    frames = present < rule.shortest ? 0 : 1 + (present + rule.surplus) / framing.hop;
    if (present > 0) shorten(present);
  }

  INLINE bool holds(int64 position, int64 count) const {
    return position >= 0 && position + count <= present;
  }
};

INLINE Padded pad_position(const Clip& clip, int64 position) {
  const Padded padded = pad_position(static_cast<const Line&>(clip), position);
  return padded.index < clip.present ? padded : Padded{0, 0};
}

// Noise of variance 1 that is nearly Gaussian: the sum of a hash's four bytes. Being made of integers, it is
// the same on every backend. gpudsp/_core/frames/conditioning.py has it too.
INLINE unsigned scrambled(unsigned bits) {
  bits = (bits ^ bits >> 16) * 0x7feb352du;
  bits = (bits ^ bits >> 15) * 0x846ca68bu;
  return bits ^ bits >> 16;
}

INLINE Real dither(const Clipping& rule, int64 frame, int sample) {
  const unsigned bits = scrambled(scrambled(unsigned(rule.seed) + unsigned(frame)) + unsigned(sample));
  const unsigned pairs = (bits & 0x00ff00ffu) + (bits >> 8 & 0x00ff00ffu);
  return Real(int((pairs & 0xffff) + (pairs >> 16)) - 510) * rule.dither.value();
}
