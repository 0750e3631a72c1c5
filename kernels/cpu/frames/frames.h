// What short-time operations share: LANES frames are loaded, detrended, windowed and transformed.
#pragma once

#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"
#include "cpu/frames/clips.h"

// They are numbered as in gpudsp/_core/frames/plan.py.
enum Trend : int64 { NO_TREND, CONSTANT_TREND, LINEAR_TREND };

struct Analysis {
  SampleType sample_type;
  int64 width;  // A frame has so many samples. Zeros follow, up to the FFT's length.
  Trend trend;  // It is taken away.
  const LaneFft* fft;
  const Real* window;  // It has one weight per Real of a frame.

  bool complex() const { return sample_type == COMPLEX_SAMPLES; }
  int64 frame_reals() const { return width * (1 + complex()); }
  int64 bins() const { return complex() ? fft->n : fft->n / 2 + 1; }
  int64 workspace_size() const { return fft->size + LANES * spare_pitch(frame_reals()); }

  // Prepares `live` frames of the batch, from number `first` on. Spare lanes repeat the last.
  void load(const void* signals, const Framing& framing, int64 first, int live, Real* workspace,
            Upcoming& upcoming) const {
    const Samples samples = {signals, sample_type};
    Rows frames;
    frames.set_step(1, false);
    int64 signal = first / framing.frames, frame = first % framing.frames;
    const int64 step = framing.hop * samples.parts();
    for (int lane = 0; lane < live;) {
      const int64 count = std::min<int64>(live - lane, frames_in_one_span(framing, signal, frame, width));
      Real* const spare = workspace + fft->size + lane * spare_pitch(frame_reals());
      Real* const span =
          frame_span(samples, framing, signal, frame, (count - 1) * framing.hop + width, spare);
      for (int i = 0; i < count; ++i) frames.start[lane++] = span + i * step;
      if (span != spare)
        upcoming.source = {frames.start[lane - 1] + frame_reals(), LANES * std::min(step, frame_reals())};
      if ((frame += count) == framing.frames) frame = 0, ++signal;
    }
    frames.repeat_last(live);

    const Groups groups = {workspace, 1, fft->size};
    if (frame_reals() < 2 * fft->points) fft->clear(workspace);
    const Real emphasis = framing.clipping.frame_emphasis.value();
    if (!is_conditioned(emphasis))
      return load_rows(frames, frame_reals(), window, fft->source_places, groups);
    load_rows(frames, frame_reals(), Unweighted(), fft->source_places, groups);
    for (int part = 0; part < samples.parts(); ++part) condition(workspace, part, samples.parts(), emphasis);
  }

  // Calls finish(k, bin, its place) for each bin; twice, with the same value, for a bin that mirrors itself.
  template <typename Finish>
  INLINE void transform(Real* workspace, Upcoming& upcoming, Finish finish) const {
    complex() ? fft->transform_complex(workspace, upcoming, finish)
              : fft->transform_real(workspace, upcoming, finish);
  }

  bool is_conditioned(Real emphasis) const { return trend != NO_TREND || emphasis != 0; }

  // The adjoint of `condition` and of a window with these `weights`, for real frames that lie at `places`.
  void undo_conditioning(Real* workspace, const Offset* places, const Real* weights, Real emphasis) const {
    Lanes later = {}, sum = {};
    for (int64 i = width - 1; i >= 0; --i) {
      const Lanes own = lanes_at(workspace, places[i]) * weights[i];
      sum += lanes_at(workspace, places[i]) = own - emphasis * (i ? later : later + own);
      later = own;
    }
    if (trend == NO_TREND) return;
    const Lanes mean = sum / Real(width);
    for (int64 i = 0, end = width; i < end; ++i) lanes_at(workspace, places[i]) -= mean;
    if (trend == LINEAR_TREND) remove_slope(workspace, places, 1);
  }

 private:
  // Takes away the trend, and from each sample a share of the one before, and applies the window.
  void condition(Real* workspace, int64 part, int64 parts, Real emphasis) const {
    const Offset* const places = fft->source_places + part;
    const Real* const weights = window + part;
    if (trend == LINEAR_TREND) remove_slope(workspace, places, parts);
    // The mean is taken away in two parts, so that the rounding of a large offset does not stay behind.
    const Lanes pivot = trend == NO_TREND ? Lanes{} : typical_sample(workspace, places, parts);
    const Lanes rest = trend == NO_TREND ? Lanes{} : mean_beyond(pivot, workspace, places, parts);
    Lanes earlier = lanes_at(workspace, places[0]) - pivot - rest;
    for (int64 i = 0, end = width * parts; i < end; i += parts) {
      const Lanes sample = lanes_at(workspace, places[i]) - pivot - rest;
      lanes_at(workspace, places[i]) = (sample - emphasis * earlier) * weights[i];
      earlier = sample;
    }
  }

  // Samples that lie equally far from the middle go in pairs, so an offset cancels before it is summed.
  void remove_slope(Real* workspace, const Offset* places, int64 parts) const {
    const auto sample = [=](int64 i) -> Lanes& { return lanes_at(workspace, places[i * parts]); };
    const int64 last = width - 1;
    if (last == 0) return;
    Lanes moment = {};
    for (int64 i = 0; 2 * i < last; ++i) moment += (sample(last - i) - sample(i)) * Real(last - 2 * i);
    const Lanes half_slope = moment * Real(3.0 / (double(last) * width * (width + 1)));
    for (int64 i = 0; i <= last; ++i) sample(i) -= half_slope * Real(2 * i - last);
  }

  // The median of three, which one outlier cannot move. They lie where no period of glitches is likely to.
  Lanes typical_sample(Real* workspace, const Offset* places, int64 parts) const {
    const auto at = [=](int64 hundredths) {
      return lanes_at(workspace, places[width * hundredths / 100 * parts]);
    };
    const Lanes a = at(17), b = at(47), c = at(79);
    const Lanes low = a < b ? a : b, high = a < b ? b : a;
    return c < low ? low : c > high ? high : c;
  }

  // Summing differences from a typical sample keeps a large offset from swamping the sum.
  Lanes mean_beyond(Lanes pivot, Real* workspace, const Offset* places, int64 parts) const {
    const int64 end = width * parts;
    constexpr int CHAINS = 4;
    Lanes sums[CHAINS] = {};
    int64 i = 0;
    for (; i + CHAINS * parts <= end; i += CHAINS * parts) {
      UNROLL
      for (int chain = 0; chain < CHAINS; ++chain)
        sums[chain] += lanes_at(workspace, places[i + chain * parts]) - pivot;
    }
    for (; i < end; i += parts) sums[0] += lanes_at(workspace, places[i]) - pivot;
    return (sums[0] + sums[1] + sums[2] + sums[3]) / Real(width);
  }
};

// Calls visit(first, count, workspace) for the batch's frames, LANES at a time, on as many threads as pay.
// Each frame is worth transforms of so many `points`.
template <typename Visit>
void for_each_group_of_frames(const Framing& framing, int workers, int64 points, int64 workspace_size,
                              Visit visit) {
  const int64 total = framing.signals * framing.frames;
  for_each_task(ceil_div(total, LANES), useful_threads(workers, total * points), workspace_size,
                [&](int64 group, Real* workspace) {
                  visit(group * LANES, std::min<int64>(LANES, total - group * LANES), workspace);
                });
}
