// The backward pass of a spectrogram, or with COMPARES of distances: each frame is transformed again, scaled
// by the chain rule, transformed back and overlap-added. A block owns a run of the result, so there are
// no atomics.
#include "cuda/base/strides.cuh"
#include "cuda/frames/frame_values.cuh"
#include "cuda/frames/padded_result.cuh"

// Bin k's share of the bands' `values`. Every bin has the same DEPTH, unless that is zero.
INLINE Real spread(const Bank& bank, const Real* values, int k) {
  const Reach reach = bank.reaches[k];
  const Real *const bands = values + reach.first_band, *const weights = bank.transposed_weights(BINS) + k;
  const int depth = DEPTH ? DEPTH : reach.depth;
  Real sum = depth ? weights[0] * bands[0] : 0;
#pragma unroll 4
  for (int i = 1; i < depth; ++i) sum += weights[i * BINS] * bands[i];
  return sum;
}

struct Chain {
  const Team& team;
  const BlockFft& fft;
  const FrameValues& frame_values;
  const Bank& bank;
  const Strides& strides;
  const Distance& distance;
  const Number& exponent;
  const Logarithm& log;

  // Each of these turns a frame's bins into their gradients, given that of its values or its signal's sums.
  INLINE void apply(const Point* gradient, HermitianRow& bins) const {
    fft.each_bin(bins, [&](int k, Point& bin) { bin = gradient[k * strides.value]; });
  }

  INLINE void apply(const Real* gradient, HermitianRow& bins) const {
    if constexpr (!COMPARES && !BANDS && !LOGS)
      return with_stride(strides.value,
                         [&](auto stride) { scale(bins, [&](int k) { return gradient[k * stride]; }); });
    Real* const values = team.extra() + OWN_START;
    if constexpr (COMPARES) {
      const auto of_sum = [&](int64 sum) { return gradient[sum * strides.value]; };
      const DistanceGrads<Real> grads = {of_sum(SQUARED_DIFFERENCE), of_sum(ABSOLUTE_DIFFERENCE),
                                         of_sum(LOG_DISTANCE), of_sum(distance.own_energy)};
      frame_values.measure_magnitudes(bins, OWN_START, distance.floor.value());
      team.each(VALUES,
                [&](int i) { values[i] = grads.of(values[i], team.extra()[OTHER_START + i], SQUARES_LOGS); });
    } else if constexpr (LOGS) {
      frame_values.measure(bins, OWN_START, [&](Real power) { return raised_level(power, exponent, log); });
      team.each(VALUES, [&](int i) { values[i] = gradient[i * strides.value] * log_grad(values[i], log); });
    } else {
      team.each(VALUES, [&](int i) { values[i] = gradient[i * strides.value]; });
    }
    team.sync();
    scale(bins, [&](int k) { return BANDS ? spread(bank, values, k) : values[k]; });
  }

  template <typename Grad>
  INLINE void scale(HermitianRow& bins, Grad grad) const {
    fft.each_bin(bins,
                 [&](int k, Point& bin) { bin = bin * (grad(k) * grad_of_level(squared_magnitude(bin))); });
  }

  INLINE Real grad_of_level(Real power) const {
    if constexpr (!RAISES) return level_grad<Output(OUTPUT)>(power, distance.floor.value(), log);
    return power > 0 ? 2 * exponent.value() * raised(power, exponent.value()) / power : 0;
  }
};

// The tables are not __restrict__, or the compiler would keep them all in registers, and halve the warps.
BLOCK_KERNEL backward(const TARGET* __restrict__ gradients, const Part* __restrict__ signals,
                      const Part* __restrict__ others, const int64* __restrict__ lengths,
                      const Factor* window, const void* bank_tables, Real* margins, Real* results,
                      const Factor* tables, const Framing framing, const Strides strides, int64 steps,
                      int64 runs, const Distance distance, const Number exponent, const Logarithm log,
                      const BankSize bank_size) {
  const Team team;
  const Analyser analyser(team, tables, window);
  const BlockFft& fft = analyser.fft();
  const Bank bank(bank_tables, bank_size);
  const FrameValues frame_values(team, analyser, bank);
  const Chain chain = {team, fft, frame_values, bank, strides, distance, exponent, log};
  const OverlapAdder adder(team, fft, window, team.extra() + ADDER_START);
  const int64 signal = blockIdx.x / unsigned(runs);
  FrameReader reader(signals, framing, 1), other_reader(others, framing, 1);
  const Clip clip(framing, RAGGED ? lengths : nullptr, signal);
  const int64 frames = RAGGED ? clip.frames : framing.frames,
              length = RAGGED ? clip.present : framing.line.length;

  const auto transform_back = [&](int64 frame, Point(&v)[SLOTS]) {
    HermitianRow bins;
    if constexpr (COMPARES) {
      frame_values.transform(other_reader, bins, signal, frame);
      frame_values.measure_magnitudes(bins, OTHER_START, distance.floor.value());
    }
    if constexpr (OUTPUT != SPECTRUM)
      CLIPS ? frame_values.transform(reader, bins, signal, clip, frame)
            : frame_values.transform(reader, bins, signal, frame);
    chain.apply(gradients + signal * strides.signal + frame * strides.frame, bins);
    // The inverse counts all other bins twice, and a packed row's comes out halved.
    fft.each_bin(bins, [](int k, Point& bin) { bin = {bin.re * (k == 0 || k == POINTS ? 2 : 1), -bin.im}; });
    fft.transform_from_bins(bins, v);
  };

  // Each team takes so many `steps`, and follows the one before. The first begins with the EARLIER frames
  // that reach into the block's run. The others begin with no sums, and are handed those frames' at the end.
  constexpr int EARLIER = (WIDTH - 1) / HOP;
  const int64 first = blockIdx.x % unsigned(runs) * (ROWS * steps - EARLIER) + team.row * steps - EARLIER;
  const auto result = [&] { return PaddedGradient(framing, results, margins, signal, length); };
  const int first_stored = team.row == 0 ? EARLIER : 0;
  int64 frame = first;
  for (int step = 0; step < int(steps); ++step, ++frame) {
    const bool is_present = static_cast<unsigned long long>(frame) < frames;
    Point v[SLOTS];
    // Teams that share barriers keep in step. A middle frame is the quickest to load.
    if (ROWS > 1 || is_present) transform_back(is_present ? frame : frames / 2, v);
    if (!is_present) {
      asm volatile("");  // Without this, the compiler would spend a choice on each point of every frame.
      UNROLL
      for (int slot = 0; slot < SLOTS; ++slot) v[slot] = {};
    }
    adder.add(v, [&] { analyser.undo_conditioning(v, reader.frame_emphasis()); });
    if (step >= first_stored) store_hop(adder, result(), framing.position(frame), framing.line.length);
  }
  if constexpr (ROWS == 1 || EARLIER == 0) return;
  __syncthreads();
  if (team.row + 1 == ROWS) return;
  const int64 next = framing.position(frame);
  if (next >= 0 && next + WIDTH <= length)
    return adder.hand_over<(EARLIER ? WIDTH - HOP : 0)>(result().samples + next);
  adder.hand_over_compactly(WIDTH - HOP, [&](int i) { return result().at(next + i); });
}
