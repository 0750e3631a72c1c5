// The operations that the binding offers. gpudsp/backends/native packs these structs.
#pragma once

#include "../common/framing.h"
#include "../common/pass.h"
#include "lane_fft.h"
// After the lane type, whose functions it uses.
#include "../common/levels.h"

// A pass reads and writes the call's arrays, or scratch memory at an offset of zero or more Reals.
constexpr int64 SOURCE_ARRAY = -2, TARGET_ARRAY = -1;

struct LanePass {
  Kind kind;
  Pass pass;
  const LaneFft* fft;
  const Factor* column_twiddles;
  int64 source_buffer, target_buffer;
  int64 groups;  // of LANES rows, moved together
};

// Passes that are repeated for each of several items, so that one item's passes meet in the cache.
struct Schedule {
  int64 items, source_stride, target_stride;  // in Reals
  int64 scratch_size, pass_count;
  const LanePass* passes;
};

void transform(const Schedule& schedule, const Real* source, Real* target, int workers);

enum SampleType : int64 { REAL_SAMPLES, COMPLEX_SAMPLES, INT16, INT32, INT8, UINT8 };

struct Stft {
  Framing framing;
  SampleType sample_type;
  Output output;
  const LaneFft* fft;
  const Real* window;  // one weight per Real of a frame
};

void stft(const Stft& job, const void* signals, Real* spectra, int workers);
