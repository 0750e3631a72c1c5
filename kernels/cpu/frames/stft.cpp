// Frames to spectra, levels or mel bands, LANES frames at a time. Only the finished values are stored.
#include <optional>

#include "cpu/base/binding.h"
#include "cpu/base/threads.h"
#include "cpu/frames/bands.h"
#include "cpu/frames/floors.h"
#include "cpu/frames/frames.h"
#include "cpu/frames/levels.h"

struct Stft {
  Framing framing;
  Analysis analysis;
  Output output;          // This is what becomes of the bins.
  Number exponent;        // Their levels are raised to it.
  Logarithm log;          // It is taken of the bands, if there are any.
  const Factor* factors;  // They multiply a spectrum's bins, or are null.
  Bands bands;
  int64 is_band_major;  // A signal's results then have the shape (bands, frames).
  Floor floor;          // It lies under bands in that order.
};

namespace {

// A spectrum stays in the workspace. Levels go to `levels`, in order.
template <Output OUTPUT>
void transform_frames(const Stft& job, Real* workspace, Lanes* levels, Upcoming& upcoming) {
  job.analysis.transform(workspace, upcoming,
                         [=, log = job.log, factors = job.factors](int64 k, Point bin, Point& place) {
                           if constexpr (OUTPUT == SPECTRUM)
                             place = factors ? bin * factors[k] : bin;
                           else
                             levels[k] = level<OUTPUT>(bin, log);
                         });
}

constexpr decltype(&transform_frames<POWER>) TRANSFORM_BY_OUTPUT[] = {
    transform_frames<SPECTRUM>, transform_frames<MAGNITUDE>, transform_frames<POWER>,
    transform_frames<LOG_POWER>};

void raise_levels(const Stft& job, Lanes* levels) {
  const LevelRaiser raised(job.exponent.wide, job.bands.count ? Logarithm{} : job.log);
  for (int64 k = 0, end = job.analysis.bins(); k < end; ++k) levels[k] = raised(levels[k]);
}

// A logarithm is a long chain of steps. In two sweeps the chains are short, and more of them overlap. The
// processor cannot follow a row for each band by itself, so each sum asks for the line at `ahead` in its row.
FLATTEN void sum_bands(const Stft& job, const Lanes* levels, Lanes* bands, Split* halfway,
                       const Real* ahead) {
  const Logarithm log = job.log;
  const int64 pitch = job.is_band_major ? job.framing.frames : 0;
  if (log.gain.wide == 0)
    return job.bands.sum(levels,
                         [=](int64 band, Lanes sum) { prefetch(ahead + band * pitch), bands[band] = sum; });
  job.bands.sum(levels, [=](int64 band, Lanes sum) {
    prefetch(ahead + band * pitch), halfway[band] = split_any(log.floored(sum));
  });
  for (int64 band = 0, end = job.bands.count; band < end; ++band)
    bands[band] = ten_log10(halfway[band]) * log.gain.value();
}

// Returns where the first band of the batch's frame number `nth` goes, in results of shape (signals, bands,
// frames).
INLINE int64 place_of_frame(const Stft& job, int64 nth) {
  const int64 frames = job.framing.frames;
  return nth / frames * job.bands.count * frames + nth % frames;
}

// A band's lanes are neighbours in the result already, so they need no transposing.
void store_bands(const Stft& job, int64 first, int count, const Lanes* values, Real* results) {
  const int64 bands = job.bands.count, frames = job.framing.frames;
  for (int64 lane = 0, own; lane < count; lane += own) {
    own = std::min(count - lane, frames - (first + lane) % frames);
    Real* const target = results + place_of_frame(job, first + lane);
    for (int64 band = 0; own == LANES && band < bands; ++band)
      store_unaligned(target + band * frames, values[band]);
    for (int64 band = 0; own < LANES && band < bands; ++band)
      std::copy_n(reinterpret_cast<const Real*>(values + band) + lane, own, target + band * frames);
  }
}

// The frames past each short signal's end.
void fill_bands(const Stft& job, int workers, Real* results) {
  const Framing& framing = job.framing;
  const int64 bands = job.bands.count, frames = framing.frames;
  const auto fill_signal = [&](int64 signal, Real*) {
    const int64 own = own_frames(framing, signal);
    for (int64 row = signal * bands; row < (signal + 1) * bands; ++row)
      std::fill_n(results + row * frames + own, frames - own, framing.clipping.fill.value());
  };
  for_each_task(framing.signals, useful_threads(workers, framing.signals * frames * bands / 16), 0,
                fill_signal);
}

}  // namespace

void stft(const Stft& job, int workers, const void* signals, Real* spectra) {
  const Analysis& analysis = job.analysis;
  const int64 bands = job.bands.count, total = job.framing.signals * job.framing.frames;
  const bool is_spectrum = job.output == SPECTRUM;
  const int64 reals = bands ? bands : analysis.bins() * (1 + is_spectrum);
  const auto transform = TRANSFORM_BY_OUTPUT[job.output];
  // The logarithms reuse the frames' memory, which is still in the cache.
  const int64 frames_size = std::max<int64>(analysis.workspace_size(), bands * sizeof(Split) / sizeof(Real));
  std::optional<FloorKeeper> floor;
  if (job.floor.applies) floor.emplace(job.floor.depth, total);

  const auto analyse = [&](int64 first, int64 live, Real* workspace) {
    Upcoming upcoming = {{}, {spectra + first * reals, job.is_band_major ? 0 : live * reals}};
    analysis.load(signals, job.framing, first, live, workspace, upcoming);
    Lanes* const levels = &lanes_at(workspace, frames_size);
    transform(job, workspace, levels, upcoming);
    if (job.exponent.wide != 1) raise_levels(job, levels);
    Lanes* const values = bands ? levels + analysis.bins() : levels;
    if (bands)
      sum_bands(job, levels, values, reinterpret_cast<Split*>(workspace),
                spectra + place_of_frame(job, first) + 2 * LANES - 1);
    if (floor) floor->note(first, values, bands);
    if (job.is_band_major) return store_bands(job, first, live, values, spectra);
    store_rows(Rows::consecutive(spectra + first * reals, reals, live), reals, Unweighted(),
               is_spectrum ? analysis.fft->target_places : job.bands.places,
               Groups{is_spectrum ? workspace : reinterpret_cast<Real*>(values), 1, 0});
  };
  const auto run_group = [&](int64 first, int64 count, Real* workspace) {
    const LaneSet live = live_lanes(job.framing, first, count);
    if (live.any()) analyse(first, count, workspace);
    for (int lane = 0; !job.is_band_major && lane < count; ++lane)
      if (!live[lane])
        std::fill_n(spectra + (first + lane) * reals, reals, job.framing.clipping.fill.value());
  };
  for_each_group_of_frames(job.framing, workers, analysis.fft->n,
                           frames_size + (analysis.bins() + bands) * LANES, run_group);
  if (floor)
    floor->raise(job.framing, bands, workers, spectra);
  else if (job.is_band_major && !is_plain(job.framing))
    fill_bands(job, workers, spectra);
}

OFFER_WITH_LENGTHS(stft);
