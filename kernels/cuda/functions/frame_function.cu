// Analyses the frames of one to three signals, runs a printed function on their spectra, and stores, sums or
// overlap-adds its results. A team owns a run of one signal's frames, so there are no atomics.
#include "cuda/frames/padded_result.cuh"
#include "cuda/frames/run.cuh"
#include "cuda/functions/frame.cuh"

template <typename Give>
INLINE void printed_function(const Frame<Give>& frame) {
  FRAME_FUNCTION
}

// The weights hold each signal's window, then the ending's, then the products for an Envelope.
struct Weights {
  const Factor* all;

  INLINE const Factor* window(int number) const { return all + number * POINTS; }
  INLINE Real gain(const Envelope& envelope, int64 hop, int64 frames, int i) const {
    const Real* const products = reinterpret_cast<const Real*>(window(SIGNALS + 1)) + i;
    return envelope.gain(hop, frames, [&](int k) { return products[k * HOP]; });
  }
};

// Reads the frames of signal number SIGNAL, if the function uses them.
template <int SIGNAL>
class SignalReader {
  static constexpr bool IS_READ = SIGNALS_READ >> SIGNAL & 1;
  static constexpr bool IS_GRADIENT = READS_GRADIENT && SIGNAL == SIGNALS - 1;
  static constexpr int NUMBER = IS_READ ? SIGNAL : 0;

 public:
  INLINE SignalReader(const Team& team, const BlockFft& fft, const FunctionJob& job, const Part* signals,
                      const int64* lengths, Weights weights, int64 signal)
      : team_(team),
        fft_(fft),
        job_(job),
        weights_(weights),
        signal_(signal),
        clip_(job.framings[NUMBER], lengths, signal),
        reader_(signals, job.framings[NUMBER], 1),
        window_(weights.window(NUMBER)) {
    if constexpr (IS_READ) fft.each_input([&](int slot, int j) { window_.hold(slot, j); });
  }

  // This only starts the loads.
  INLINE void load(int64 frame) {
    if constexpr (IS_READ)
      RAGGED ? reader_.load(fft_, signal_, clip_, frame) : reader_.load(fft_, signal_, frame);
  }

  // Transforms the frame that was loaded last. It calls meanwhile(its points) once it has no more need of
  // that.
  template <typename Meanwhile>
  INLINE void transform(int64 frame, int64 frames, Spectrum* spectra, Meanwhile meanwhile) {
    if constexpr (IS_READ) {
      const Point(&samples)[SLOTS] = reader_.frame(team_, fft_);
      Point v[SLOTS] = {};
      fft_.each_input([&](int slot, int j) { v[slot] = window_.apply(slot, j, samples[slot]); });
      if constexpr (IS_GRADIENT) mend_ends(v, frame, frames);
      meanwhile(v);
      if constexpr (PACKED) return fft_.transform_to_bins(v, spectra[SIGNAL]);
      fft_.transform(v);
      fft_.each_output([&](int slot, int k) {
        spectra[SIGNAL][slot] = {v[slot].re, COMPLEX_SAMPLES || k > 0 ? v[slot].im : 0};
      });
    }
  }

 private:
  INLINE void mend_ends(Point (&v)[SLOTS], int64 frame, int64 frames) const {
    const Envelope& envelope = job_.envelope;
    if (envelope.is_steady(frame, frames) && envelope.is_steady(frame + envelope.overlap - 1, frames)) return;
    const auto gain = [&](int i) { return weights_.gain(envelope, frame + i / HOP, frames, i % HOP); };
    Point gains[SLOTS];
    fft_.fill_compactly(
        gains, [&](int j) { return PACKED ? Point{gain(2 * j), gain(2 * j + 1)} : Point{gain(j), 0}; });
    fft_.each_input([&](int slot, int) { v[slot] = weigh(v[slot], gains[slot]); });
  }

  const Team& team_;
  const BlockFft& fft_;
  const FunctionJob& job_;
  const Weights weights_;
  const int64 signal_;
  const Clip clip_;
  FrameReader reader_;
  Window window_;
};

// A team's run of frames, and the function on each of them.
class Evaluator {
  // A lone signal's next frame can load while this one is transformed.
  static constexpr bool LOADS_AHEAD = PERSISTENT && SIGNALS_READ == 1 && !MAKES_SIGNALS;

 public:
  INLINE Evaluator(const Team& team, const BlockFft& fft, const FunctionJob& job, const Part* const* signals,
                   const int64* lengths, const Real* const* inputs, Weights weights, const Run& own)
      : clip(job.result_framing, lengths, own.signal),
        frames(RAGGED ? clip.frames : job.result_framing.frames),
        team_(team),
        fft_(fft),
        job_(job),
        first_(team, fft, job, signals[0], lengths, weights, own.signal),
        second_(team, fft, job, signals[1], lengths, weights, own.signal),
        third_(team, fft, job, signals[2], lengths, weights, own.signal) {
    UNROLL
    for (int i = 0; i < INPUTS; ++i) inputs_[i] = inputs[i] + job.arrays[i].of_signal(own.signal);
    if constexpr (LOADS_AHEAD) first_.load(or_any(own.first));
  }

  INLINE bool has(int64 frame) const { return frame >= 0 && frame < frames; }

  // Calls give(i, slot, value) with the results. If the signal has no such frame, they are another's.
  template <typename Give>
  INLINE void evaluate(int64 wanted, Spectrum* spectra, Give give) {
    const int64 frame = or_any(wanted);
    if constexpr (!LOADS_AHEAD) first_.load(frame);
    first_.transform(frame, frames, spectra, [&](Point(&v)[SLOTS]) {
      if constexpr (!LOADS_AHEAD) return;
      fft_.each_input([&](int slot, int) { finish_now(v[slot]); });
      first_.load(or_any(wanted + 1));
    });
    second_.load(frame);
    second_.transform(frame, frames, spectra, [](auto&) {});
    third_.load(frame);
    third_.transform(frame, frames, spectra, [](auto&) {});
    printed_function(Frame<Give>(team_, fft_, job_, spectra, inputs_, frame, frames, give));
  }

  const Clip clip;
  const int64 frames;

 private:
  INLINE int64 or_any(int64 frame) const { return has(frame) ? frame : 0; }

  const Team& team_;
  const BlockFft& fft_;
  const FunctionJob& job_;
  const Real* inputs_[INPUTS + 1];
  SignalReader<0> first_;
  SignalReader<1> second_;
  SignalReader<2> third_;
};

// Teams that share barriers keep in step, so they also evaluate frames that they do not have.
INLINE int steps_of(const FunctionJob& job, const Run& own, int64 frames) {
  return ROWS == 1 ? max(min(job.run, frames - own.first), 0ll) : job.run;
}

INLINE void put(Real* target, Point value) {
  if constexpr (RESULT_PARTS == 2)
    *reinterpret_cast<Point*>(target) = value;
  else
    *target = value.re;
}

INLINE void store_frames(const Team& team, const FunctionJob& job, const Run& own, Evaluator& evaluator,
                         Real* results) {
  const Places& places = job.arrays[INPUTS];
  Real* const first = results + places.of_signal(own.signal) + own.first * places.frame;
  const auto place = [&](int step, int i) {
    return first + step * places.frame + (DENSE_RESULT ? i * RESULT_PARTS : i * places.value);
  };
  for (int step = 0, steps = steps_of(job, own, evaluator.frames); step < steps; ++step) {
    const bool is_stored = ROWS == 1 || (own.live && evaluator.has(own.first + step));
    Spectrum spectra[SIGNALS];
    evaluator.evaluate(own.first + step, spectra, [&](int i, int, Point value) {
      if (is_stored) put(place(step, i), value);
    });
  }
  if (!RAGGED || !own.live) return;
  const Real fill = evaluator.clip.fits_its_row ? 0 : not_a_number();
  const int end = min(job.run, job.result_framing.frames - own.first);
  for (int64 step = max(evaluator.frames - own.first, 0ll); step < end; ++step)
    each_value(team, RESULT_SIZE, [&](int i) { put(place(step, i), {fill, fill}); });
}

// Each value belongs to one thread throughout, so the sums need no barriers between frames.
INLINE void sum_frames(const Team& team, const FunctionJob& job, const Run& own, Evaluator& evaluator,
                       Real* run_sums) {
  constexpr int REALS = RESULT_SIZE * RESULT_PARTS;
  Real* const sums = team.extra() + ENDING_START;
  each_value(team, REALS, [&](int i) { sums[i] = evaluator.clip.fits_its_row ? 0 : not_a_number(); });
  team.sync();
  for (int step = 0, steps = steps_of(job, own, evaluator.frames); step < steps; ++step) {
    const bool is_added = ROWS == 1 || evaluator.has(own.first + step);
    Spectrum spectra[SIGNALS];
    evaluator.evaluate(own.first + step, spectra, [&](int i, int, Point value) {
      Real* const sum = sums + i * RESULT_PARTS;
      if (is_added) put(sum, value + Point{sum[0], sum[RESULT_PARTS - 1]});
    });
  }
  team.sync();
  if (own.live) each_value(team, REALS, [&](int i) { run_sums[own.number * REALS + i] = sums[i]; });
}

// Evaluates a frame, and takes the forward transform of the results' conjugates, which is their inverse.
INLINE void invert_frame(const Team& team, const BlockFft& fft, Evaluator& evaluator, int64 frame,
                         Point (&v)[SLOTS]) {
  Spectrum spectra[SIGNALS], results;
  if constexpr (PACKED) {
    evaluator.evaluate(frame, spectra, [&](int, int slot, Point value) { results[slot] = conj(value); });
    return fft.transform_from_bins(results, v);
  }
  // An odd frame's inverse needs each bin in two threads.
  Point* const bins = reinterpret_cast<Point*>(team.extra() + ENDING_START);
  evaluator.evaluate(frame, spectra, [&](int k, int, Point value) { bins[k] = conj(value); });
  team.sync();
  fft.load_hermitian(results, [&](int k) { return bins[k]; });
  fft.pack_hermitian(results, v);
  fft.transform(v);
}

INLINE void add_frames(const Team& team, const BlockFft& fft, const FunctionJob& job, const Run& own,
                       Evaluator& evaluator, Weights weights, Real* margins, Real* results) {
  const Framing& framing = job.result_framing;
  const OverlapAdder adder(team, fft, weights.window(SIGNALS),
                           team.extra() + ENDING_START + (PACKED ? 0 : 2 * BINS));
  const int64 frames = evaluator.frames, length = RAGGED ? evaluator.clip.present : framing.line.length;
  constexpr int EARLIER = (WIDTH - 1) / HOP;  // So many frames reach into the run from before it.
  for (int step = ROWS == 1 ? -min(own.first, int64(EARLIER)) : -EARLIER; step < int(job.run); ++step) {
    const int64 frame = own.first + step;
    Point v[SLOTS] = {};
    if (ROWS > 1 || evaluator.has(frame)) invert_frame(team, fft, evaluator, frame, v);
    if (ROWS > 1 && !evaluator.has(frame)) fft.each_output([&](int slot, int) { v[slot] = {}; });
    adder.add(v, [] {});
    if (!own.live || step < 0) continue;
    if (ENDING == FILTER && !job.envelope.is_steady(frame, frames))
      adder.scale_finished([&](int i) { return weights.gain(job.envelope, frame, frames, i); });
    store_hop(adder, PaddedGradient(framing, results, margins, own.signal, length), framing.position(frame),
              framing.line.length, evaluator.clip.fits_its_row ? 0 : not_a_number());
  }
}

// The tables are not __restrict__ for the reason that backward.cu gives.
BLOCK_KERNEL frame_function(const Part* __restrict__ first, const Part* __restrict__ second,
                            const Part* __restrict__ third, const int64* __restrict__ lengths,
                            INPUT_PARAMETERS Real* margins, Real* results, const Factor* tables,
                            const Factor* all_weights, const FunctionJob job) {
  const Team team;
  const BlockFft fft(team, tables);
  const Run own(team, job.result_framing.signals, job.run, job.runs);
  const Part* const signals[] = {first, second, third};
  const Real* const inputs[] = {INPUT_ARRAYS nullptr};
  const Weights weights = {all_weights};
  Evaluator evaluator(team, fft, job, signals, RAGGED ? lengths : nullptr, inputs, weights, own);
  if constexpr (ENDING == STORE_FRAMES) store_frames(team, job, own, evaluator, results);
  if constexpr (ENDING == SUM_FRAMES) sum_frames(team, job, own, evaluator, results);
  if constexpr (MAKES_SIGNALS) add_frames(team, fft, job, own, evaluator, weights, margins, results);
}
