// The backward pass of a spectrogram, or of distances: the frames are transformed again, scaled by the chain
// rule, transformed back and overlap-added.
#include "cpu/base/binding.h"
#include "cpu/base/row_fft.h"
#include "cpu/frames/magnitudes.h"
#include "cpu/frames/overlap_add.h"

// The gradient of real signals, from that of their frames' values or, with `compares`, of their distances.
struct Backward {
  Framing framing;
  Analysis analysis;
  Output output;
  double exponent;  // The powers are raised to it.
  Logarithm log;
  Bands bands;
  int64 compares;
  Distance distance;
  Strides strides;
  RowFft rows;  // With subsequences, it takes one frame at a time, and `inverse` is that of a subsequence.
  const LaneFft* inverse;
  const Real* window;  // It includes the inverse's scale.
};

namespace {

// Calls use(grad), where a bin's gradient is the bin, times grad(its power), times its level's gradient.
template <typename Use>
INLINE void with_level_grad(const Backward& job, Real floor, Use use) {
  const Logarithm log = job.log;
  if (job.exponent != 1)
    return use([raised = Raiser(job.exponent), twice = Real(2 * job.exponent)](Lanes power) {
      return power >= std::numeric_limits<Real>::min() ? twice * raised(power) / power : Lanes{};
    });
  if (job.output == MAGNITUDE)
    return use([=](Lanes power) { return level_grad<MAGNITUDE>(power, floor, log); });
  if (job.output == POWER) return use([=](Lanes power) { return level_grad<POWER>(power, floor, log); });
  use([=](Lanes power) { return level_grad<LOG_POWER>(power, floor, log); });
}

// Gives the gradients of LANES frames' samples.
class FrameGradients {
 public:
  static constexpr int AT_ONCE = LANES;

  FrameGradients(const Backward& job, const Real* gradients, const void* signals, const void* others,
                 Real* workspace)
      : job_(job),
        analysis_(job.analysis),
        bins_(analysis_.bins()),
        count_(job.bands.count ? job.bands.count : bins_),
        gradients_(gradients),
        signals_(signals),
        others_(others),
        forward_(workspace),
        inverse_(workspace + analysis_.workspace_size()),
        grads_(&lanes_at(inverse_, job.inverse->size)),
        values_(grads_ + count_),
        by_bin_(values_ + count_) {}

  static int64 workspace_size(const Backward& job) {
    const int64 bins = job.analysis.bins();
    return job.analysis.workspace_size() + job.inverse->size +
           (2 * std::max(job.bands.count, bins) + bins) * LANES;
  }

  // Finds the gradients of `live` frames of the batch, from this `place` on.
  void find(FramePlace place, int live) {
    const int64 first = place.signal * job_.framing.frames + place.frame;
    Upcoming upcoming;
    if (job_.compares)
      from_distances(first, live, upcoming);
    else if (job_.output == SPECTRUM)
      from_spectra(first, live, upcoming);
    else
      from_levels(first, live, upcoming);
    const Rows rows = Rows::consecutive(frames(), spare_pitch(analysis_.width), LANES);
    const Offset* const places = job_.inverse->target_places;
    const Real emphasis = job_.framing.clipping.frame_emphasis.value();
    if (!analysis_.is_conditioned(emphasis))
      return store_rows(rows, analysis_.width, job_.window, places, Groups{inverse_, 1, 0});
    analysis_.undo_conditioning(inverse_, places, job_.window, emphasis);
    store_rows(rows, analysis_.width, Unweighted(), places, Groups{inverse_, 1, 0});
  }

  // Adds those of one frame, from its sample number `first` on.
  void add(int lane, int64 first, int64 count, Real* __restrict target) const {
    const Real* __restrict const source = frames() + lane * spare_pitch(analysis_.width) + first;
    for (int64 i = 0; i < count; ++i) target[i] += source[i];
  }

 private:
  Real* frames() const { return forward_ + analysis_.fft->size; }

  template <typename Weights>
  void load_gradients(int64 first, int live, int64 reals, Weights weights, const Offset* places,
                      Real* workspace) const {
    const int parts = job_.output == SPECTRUM ? 2 : 1;
    Rows rows;
    rows.set_step(job_.strides.value, parts == 2);
    for (int lane = 0; lane < live; ++lane) {
      const int64 signal = (first + lane) / job_.framing.frames, frame = (first + lane) % job_.framing.frames;
      rows.start[lane] =
          const_cast<Real*>(gradients_) + parts * (signal * job_.strides.signal + frame * job_.strides.frame);
    }
    rows.repeat_last(live);
    const auto is_first = [&](const Real* start) { return start == rows.start[0]; };
    if (!std::all_of(rows.start, rows.start + LANES, is_first))
      return load_rows(rows, reals, weights, places, Groups{workspace, 1, 0});
    // The gradient of a sum or a mean is one number, repeated.
    for (int64 i = 0; i < reals; ++i)
      lanes_at(workspace, places[i]) =
          Lanes{} + rows.start[0][i / 2 * rows.pair_step + i % 2 * rows.second] * weights[i];
  }

  void from_spectra(int64 first, int live, Upcoming& upcoming) {
    load_gradients(first, live, 2 * bins_, PairWeights{{1, -1}}, job_.inverse->source_places, inverse_);
    transform_back(upcoming);
  }

  // The inverse counts every other bin twice, and the window halves them all.
  void transform_back(Upcoming& upcoming) const {
    const LaneFft& inverse = *job_.inverse;
    point_at(inverse_, inverse.input[0]).re *= 2;
    if (inverse.packed()) point_at(inverse_, inverse.input[bins_ - 1]).re *= 2;
    inverse.transform_hermitian(inverse_, upcoming);
  }

  void from_levels(int64 first, int live, Upcoming& upcoming) {
    load_gradients(first, live, count_, Unweighted(), job_.bands.places, reinterpret_cast<Real*>(grads_));
    analysis_.load(signals_, job_.framing, first, live, forward_, upcoming);
    analysis_.fft->transform(forward_, upcoming);
    if (job_.bands.count && job_.log.gain.wide != 0) undo_logarithm();
    scale_and_invert(0, upcoming);
  }

  // Turns the gradients of the bands' logarithms into those of the bands.
  void undo_logarithm() const {
    analysis_.fft->unpack(
        forward_, [levels = by_bin_](int64 k, Point bin, Point&) { levels[k] = squared_magnitude(bin); });
    for (int64 k = 0; job_.output == MAGNITUDE && k < bins_; ++k) by_bin_[k] = square_root(by_bin_[k]);
    const Raiser raised(job_.exponent);
    for (int64 k = 0; job_.exponent != 1 && k < bins_; ++k) by_bin_[k] = raised(by_bin_[k]);
    job_.bands.sum(by_bin_, values_);
    const Logarithm log = job_.log;
    for (int64 band = 0; band < count_; ++band) grads_[band] *= log_grad(values_[band], log);
  }

  void from_distances(int64 first, int live, Upcoming& upcoming) {
    const Real floor = job_.distance.floor.value();
    analysis_.load(others_, job_.framing, first, live, forward_, upcoming);
    measure_magnitudes(analysis_, job_.bands, floor, forward_, upcoming, by_bin_, grads_);
    analysis_.load(signals_, job_.framing, first, live, forward_, upcoming);
    measure_magnitudes(analysis_, job_.bands, floor, forward_, upcoming, by_bin_, values_);

    const auto of_sum = [&](int64 sum) {
      Lanes grads = {};
      for (int lane = 0; lane < LANES; ++lane) {
        const int64 signal = (first + std::min(lane, live - 1)) / job_.framing.frames;
        grads[lane] = gradients_[signal * job_.strides.signal + sum * job_.strides.value];
      }
      return grads;
    };
    const DistanceGrads<Lanes> grads = {of_sum(SQUARED_DIFFERENCE), of_sum(ABSOLUTE_DIFFERENCE),
                                        of_sum(LOG_DISTANCE), of_sum(job_.distance.own_energy)};
    const bool squares_logs = job_.distance.squares_logs;
    Lanes *const own = values_, *const other = grads_;
    for (int64 i = 0, count = count_; i < count; ++i) other[i] = grads.of(own[i], other[i], squares_logs);
    scale_and_invert(floor, upcoming);
  }

  const Lanes* grads_by_bin() const {
    if (!job_.bands.count) return grads_;
    job_.bands.spread(grads_, by_bin_, bins_);
    return by_bin_;
  }

  void scale_and_invert(Real floor, Upcoming& upcoming) const {
    with_level_grad(job_, floor, [&](auto of_level) { scale_and_invert_by(of_level, upcoming); });
  }

  // Takes the transformed frames, which are not yet unpacked. One pass unpacks, scales and packs them.
  template <typename LevelGrad>
  void scale_and_invert_by(LevelGrad of_level, Upcoming& upcoming) const {
    const auto gradient_of = [of_level, grads = grads_by_bin()](int64 k, Point bin) {
      const Lanes factor = grads[k] * of_level(squared_magnitude(bin));
      return Point{bin.re * factor, -bin.im * factor};
    };
    const Offset *const sources = analysis_.fft->output, *const targets = job_.inverse->input;
    Real *const forward = forward_, *const inverse = inverse_;
    if (!analysis_.fft->packed()) {
      analysis_.fft->unpack(
          forward, [=](int64 k, Point bin, Point&) { point_at(inverse, targets[k]) = gradient_of(k, bin); });
      return transform_back(upcoming);
    }
    const Factor* const twiddles = analysis_.fft->unpack_twiddles;
    const auto move_pair = [=](int64 k, int64 mirror, Point low, Point high) {
      const Mirrored<Lanes> bins = unpack_bins(in_registers(low), in_registers(high), twiddles[k]);
      const Mirrored<Lanes> packed =
          pack_bins(gradient_of(k, bins.low), gradient_of(mirror, bins.high), twiddles[k]);
      point_at(inverse, targets[k]) = packed.low, point_at(inverse, targets[mirror]) = packed.high;
    };
    move_pair(0, bins_ - 1, point_at(forward, sources[0]), point_at(forward, sources[0]));
    Point& ends = point_at(inverse, targets[0]);
    ends = ends + ends;  // transform_back says why.
    for (int64 k = 1, mirror = bins_ - 2; k <= mirror; ++k, --mirror)
      move_pair(k, mirror, point_at(forward, sources[k]), point_at(forward, sources[mirror]));
    job_.inverse->transform(inverse, upcoming);
  }

  const Backward& job_;
  const Analysis& analysis_;
  const int64 bins_, count_;  // A frame has `count_` values, which are its bands or its bins.
  const Real* const gradients_;
  const void *const signals_, *const others_;
  Real *const forward_, *const inverse_;
  Lanes *const grads_, *const values_, *const by_bin_;
};

// Does the same for one frame's levels, which stay in the L1 cache where LANES long frames would not.
class RowGradients {
 public:
  static constexpr int AT_ONCE = 1;

  RowGradients(const Backward& job, const Real* gradients, const void* signals, const void*, Real* workspace)
      : job_(job),
        n_(job.rows.n()),
        gradients_(gradients),
        samples_{signals, job.analysis.sample_type},
        forward_(workspace),
        inverse_(forward_ + job.rows.subsequences->size),
        frame_(inverse_ + job.inverse->size) {}

  static int64 workspace_size(const Backward& job) {
    return job.rows.subsequences->size + job.inverse->size + 2 * spare_pitch(job.rows.n());
  }

  void find(FramePlace place, int) {
    const Framing& framing = job_.framing;
    const int64 signal = place.signal, frame = place.frame, bins = n_ / 2 + 1;
    const Real* const gradient = gradients_ + signal * job_.strides.signal + frame * job_.strides.frame;
    const Real* const grads = Samples{gradient, REAL_SAMPLES}.span(0, {bins, job_.strides.value, {}}, 0, bins,
                                                                   frame_ + spare_pitch(n_));
    const Windowed source = {frame_span(samples_, framing, signal, frame, n_, frame_), job_.analysis.window};
    Upcoming upcoming = {{source.frame + n_, framing.hop}, {gradient + job_.strides.frame, bins}};
    with_level_grad(job_, 0, [&](auto of_level) { scale(source, grads, of_level, upcoming); });
    job_.inverse->transform_hermitian(inverse_, upcoming);
  }

  void add(int, int64 first, int64 count, Real* target) const {
    add_subsequences(*job_.inverse, inverse_, job_.window, first, count, target);
  }

 private:
  template <typename LevelGrad>
  FLATTEN void scale(Windowed source, const Real* grads, LevelGrad of_level, Upcoming& upcoming) const {
    const auto factor = [=](int64 k, Lanes power, auto order) {
      return order(load_unaligned<Lanes>(grads + k)) * of_level(power);
    };
    job_.rows.scale_bins(source, forward_, factor, job_.inverse->input, inverse_, upcoming);
  }

  const Backward& job_;
  const int64 n_;
  const Real* const gradients_;
  const Samples samples_;
  Real *const forward_, *const inverse_, *const frame_;
};

template <typename Gradients>
void add_frames(const Backward& job, int workers, const Real* gradients, const void* signals,
                const void* others, Real* results) {
  const int64 reals = (2 + job.compares) * job.framing.signals * job.framing.frames * job.analysis.fft->n;
  overlap_add(
      job.framing, job.analysis.width, useful_threads(workers, reals), Gradients::workspace_size(job),
      results, [&](Real* workspace) { return Gradients(job, gradients, signals, others, workspace); },
      [](int64, Real*, int64, int64) {});
}

}  // namespace

void backward(const Backward& job, int workers, const Real* gradients, const void* signals,
              const void* others, Real* results) {
  const auto run = job.rows.subsequences ? add_frames<RowGradients> : add_frames<FrameGradients>;
  run(job, workers, gradients, signals, others, results);
}

OFFER_WITH_LENGTHS(backward);
