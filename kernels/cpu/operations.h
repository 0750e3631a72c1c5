// The operations that the binding offers. gpudsp/_core/backends/native packs these structs.
#pragma once

#include "common/fft/pass.h"
#include "common/filters/filtering.h"
#include "common/filters/outliers.h"
#include "common/resample/polyphase.h"
#include "cpu/base/logarithms.h"
#include "cpu/base/row_fft.h"
#include "cpu/dct/makhoul.h"
#include "cpu/frames/bands.h"
#include "cpu/frames/floors.h"
#include "cpu/frames/frames.h"
// After the lane type, whose functions it uses.
#include "common/frames/gradients.h"
#include "common/frames/levels.h"
#include "common/iir/recursion.h"

// A pass reads and writes the call's arrays, or scratch memory at an offset of zero or more Reals.
constexpr int64 SOURCE_ARRAY = -2, TARGET_ARRAY = -1;

struct LanePass {
  Kind kind;
  Pass sweep;
  const LaneFft* fft;
  const Factor* column_twiddles;
  int64 source_buffer, target_buffer;
  int64 groups;  // of LANES rows, moved together
};

constexpr int MAX_PASSES = BATCH_AXES + 1;  // each split of a row adds a pass, and takes a batch axis

// Passes that are repeated for each of several items, so that one item's passes meet in the cache.
struct Schedule {
  int64 items, source_stride, target_stride;  // in Reals
  int64 scratch_size, pass_count;
  LanePass passes[MAX_PASSES];
};

void transform(const Schedule& schedule, int workers, const Real* source, Real* target);

// Of any kind of DFT, or ANALYTIC, DCT2 or DCT3. With chirps it may be any DCT.
struct RowTransform {
  Kind kind;
  int64 n;
  Pass sweep;
  RowFft fft;
  const LaneFft* inverse;                  // of a strand, for HALF_TO_REAL, ANALYTIC and DCT3
  const Point *before, *response, *after;  // null unless the FFT is that of Bluestein's convolution
  Makhoul makhoul;                         // for a DCT without chirps
};

void row_transform(const RowTransform& job, int workers, const Real* source, Real* target);

// Contiguous rows, whose pitches are in Reals.
struct MakhoulPass {
  Makhoul makhoul;
  int64 step;  // as in gpudsp/_core/dct/makhoul.py
  int64 rows, source_pitch, target_pitch;
};

void makhoul_pass(const MakhoulPass& job, int workers, const Real* source, Real* target);

// Element i of a contiguous row is the real part of weights[i] times element indices[i] of the source's row.
struct Picks {
  int64 rows, count;
  int64 source_pitch;  // in Reals
  int64 is_complex;    // the source and the weights
  const int64* indices;
  const Real* weights;
};

void pick(const Picks& job, int workers, const Real* source, Real* target);

// Contiguous rows that fit one butterfly, along one batch axis.
struct ShortRows {
  int64 n;
  Pass sweep;
  const Factor* unpack_twiddles;  // null for complex rows
};

void short_rows(const ShortRows& job, int workers, const Real* source, Real* target);

struct Cosines {
  Pass sweep;
  int64 n;
  const LaneFft* fft;
  int64 is_real;   // the transform
  int64 has_gaps;  // points that no sample goes to
  int64 copies;    // of each sample, which has a place and a weight for each
  const Offset* source_places;
  const Real* source_weights;
  const Offset* target_places;
  const Real* target_weights;
  const Factor *before, *after;  // of a complex transform's points, and of any bins, or null
};

void cosines(const Cosines& job, int workers, const Real* source, Real* target);

struct Stft {
  Framing framing;
  Analysis analysis;
  Output output;          // of the bins
  Number exponent;        // of their levels, or 1
  Logarithm log;          // of the bands, if there are any
  const Factor* factors;  // of a spectrum's bins, or null
  Bands bands;
  int64 is_band_major;  // A signal's results then have the shape (bands, frames).
  Floor floor;          // under bands in that order
};

void stft(const Stft& job, int workers, const void* signals, Real* spectra);

struct RowStft {
  Framing framing;
  SampleType sample_type;
  RowFft fft;
  const Real* window;
  Output output;
  Number exponent;  // of the levels, or 1
  Logarithm log;
  const Real* factors;  // of a spectrum's bins, or null
};

void row_stft(const RowStft& job, int workers, const void* signals, Real* spectra);

// Its framing has a frame for each n samples.
struct Channelizer {
  Framing framing;
  SampleType sample_type;
  const LaneFft* fft;
  const Offset* places;  // of a frame's Reals, which are turned round by one sample
  int64 taps, period;
  const Real* weights;  // for each tap a `period`: those of one frame's Reals, repeated to fill whole vectors
};

void channelize(const Channelizer& job, int workers, const void* signals, Real* channels);

struct Welch {
  Framing framing, other_framing;
  Analysis analysis;
  int64 cross;
  double inner_weight;  // of the bins that stand for a negative frequency too
};

void welch(const Welch& job, int workers, const void* signals, const void* others, Real* means);

// The sums of `add_distances` over the frames of each pair of signals, which are laid out alike.
struct Distances {
  Framing framing;
  Analysis analysis;
  Bands bands;
  Distance distance;
};

void distances(const Distances& job, int workers, const void* first, const void* second, Real* sums);

// The gradient of real signals, from that of their frames' values or, with `compares`, of their distances.
struct Backward {
  Framing framing;
  Analysis analysis;
  Output output;
  Logarithm log;
  Bands bands;
  int64 compares;
  Distance distance;
  Strides strides;
  RowFft rows;  // with strands, it takes one frame at a time, and `inverse` is that of a strand
  const LaneFft* inverse;
  const Real* window;  // with the inverse's scale
};

void backward(const Backward& job, int workers, const Real* gradients, const void* signals,
              const void* others, Real* results);

struct Istft {
  OverlapAdd overlap_add;
  int64 complex;
  int64 across_signals;  // whether the lanes hold signals, and not frames
  RowFft rows;           // with strands, it takes one frame at a time, and `fft` is that of a strand
  const LaneFft* fft;
  const Real *window, *gains;  // one weight per Real, with the inverse's scale and conjugation in the window
};

void istft(const Istft& job, int workers, const Real* spectra, Real* signals);

struct BlockFilter {
  Filtering filtering;
  Blocks blocks;
  SampleType sample_type;
  int64 column_groups;  // zero unless the signals are complex columns
  const LaneFft *forward, *inverse;
};

void block_filter(const BlockFilter& job, int workers, const void* signals, const Factor* filters,
                  Real* results);

struct DirectFilter {
  Filtering filtering;
  SampleType sample_type;
  int64 colours;  // that are interleaved in both arrays, and are then no batch axis
  int64 is_separable;
};

void direct_filter(const DirectFilter& job, int workers, const void* images, const Real* filters,
                   Real* results);

struct ResamplingBlocks {
  int64 outputs;  // of each; zero if blocks do not suit the filter
  int64 bins;
  int64 aliases;  // that are summed for each bin; zero if the stop band is dropped
  const LaneFft *forward, *inverse;
  const Factor* response;   // [bins], or [bins][aliases]
  const Real* polynomials;  // of the kernel between the points of a grid; null if they are the outputs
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
void resample(const Resampling& job, int workers, const void* signals, Real* results);

struct RecursiveFilter {
  Recursion recursion;
  int64 is_complex;
  const Real* coefficients;
  const Wide* transition;  // across a stretch
};

void recursive_filter(const RecursiveFilter& job, int workers, const Real* signals, Real* states,
                      Real* results);

struct TileFilter {
  Filtering filtering;
  SampleType sample_type;
  const LaneFft *rows, *row_inverse, *columns;
  // Where a row's bins are found after its transform, and go before its inverse, padded to whole groups.
  const Offset *bin_sources, *bin_targets;
  const Real* response;  // scaled, as Points: [group of columns][row]
  const Real* taps;      // for the tiles that hold an outlier; null if those are not looked for
};

void tile_filter(const TileFilter& job, int workers, const void* images, Real* results);

void survey(const Filtering& job, int workers, const void* images, Survey* surveys);
