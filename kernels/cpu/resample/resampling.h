// What the two ways to resample share. gpudsp/_core/resample/cpu packs these structs.
#pragma once

#include "common/resample/polyphase.h"
#include "cpu/axes/spans.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"

struct ResamplingBlocks {
  int64 outputs;  // Each block has so many. It is zero if blocks do not suit the filter.
  int64 bins;
  int64 aliases;  // So many are summed for each bin. It is zero if the stop band is dropped.
  const LaneFft *forward, *inverse;
  const Factor* response;  // It is [bins], or [bins][aliases].
  // They give the kernel between the points of a grid, and are null if those are the outputs.
  const Real* polynomials;
};

struct Resampling {
  Polyphase polyphase;
  SampleType sample_type;
  const Real* table;
  ResamplingBlocks blocks;
};

// One output by its defining sum, from the signal that begins at `source`. `spare` has room for the taps.
inline Real resample_one(const Resampling& job, const Samples& samples, int64 source, int64 output,
                         Real* spare) {
  const Extent& x = job.polyphase.filtering.x;
  const Phase phase = job.polyphase.phase(output);
  const Real* const span = samples.span(source, x.line, phase.origin, x.taps, spare);
  return job.polyphase.defining_sum(job.table, phase.row, phase.fraction, [=](int64 j) { return span[j]; });
}

void resample_blocks(const Resampling& job, int workers, const void* signals, Real* results);
