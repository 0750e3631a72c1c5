// Frames to spectra, levels or mel bands, LANES frames at a time. Only the finished values are stored.
#include "operations.h"
#include "threads.h"

namespace {

template <Output OUTPUT>
void transform_frames(const Stft& job, Real* workspace, Upcoming& upcoming) {
  job.analysis.transform(workspace, upcoming,
                         [log = job.log, factors = job.factors](int64 k, Point bin, Point& place) {
                           if constexpr (OUTPUT == SPECTRUM)
                             place = factors ? bin * factors[k] : bin;
                           else
                             place.re = level<OUTPUT>(bin, log);
                         });
}

constexpr decltype(&transform_frames<POWER>) TRANSFORM_BY_OUTPUT[] = {
    transform_frames<SPECTRUM>, transform_frames<MAGNITUDE>, transform_frames<POWER>,
    transform_frames<LOG_POWER>};

void raise_levels(const Stft& job, Real* workspace) {
  const Raiser raised(job.exponent.wide);
  const Offset* const places = job.analysis.fft->output;
  for (int64 k = 0, end = job.analysis.bins(); k < end; ++k)
    lanes_at(workspace, places[k]) = raised(lanes_at(workspace, places[k]));
}

void sum_bands(const Stft& job, Real* workspace, Lanes* bands) {
  const Offset* const places = job.analysis.fft->output;
  job.bands.sum([=](int64 k) { return lanes_at(workspace, places[k]); }, bands);
  const Logarithm log = job.log;
  if (log.gain.wide != 0)
    for (int64 band = 0; band < job.bands.count; ++band) bands[band] = log.of(bands[band]);
}

}  // namespace

void stft(const Stft& job, int workers, const void* signals, Real* spectra) {
  const Analysis& analysis = job.analysis;
  const int64 bands = job.bands.count, total = job.framing.signals * job.framing.frames;
  const int64 reals = bands ? bands : analysis.bins() * (1 + (job.output == SPECTRUM));
  const auto transform = TRANSFORM_BY_OUTPUT[job.output];

  const auto analyse = [&](int64 first, int64 live, Real* workspace) {
    Upcoming upcoming = {{}, {spectra + first * reals, live * reals}};
    analysis.load(signals, job.framing, first, live, workspace, upcoming);
    transform(job, workspace, upcoming);
    if (job.exponent.wide != 1) raise_levels(job, workspace);
    Real* const finished = bands ? workspace + analysis.workspace_size() : workspace;
    if (bands) sum_bands(job, workspace, &lanes_at(finished, 0));
    store_rows(Rows::consecutive(spectra + first * reals, reals, live), reals, Unweighted(),
               bands ? job.bands.places : analysis.fft->target_places, Groups{finished, 1, 0});
  };
  const auto run_group = [&](int64 group, Real* workspace) {
    const int64 first = group * LANES, count = std::min<int64>(LANES, total - first);
    bool are_live[LANES];
    for (int lane = 0; lane < count; ++lane) are_live[lane] = is_live(job.framing, first + lane);
    if (std::count(are_live, are_live + count, true)) analyse(first, count, workspace);
    for (int lane = 0; lane < count; ++lane)
      if (!are_live[lane])
        std::fill_n(spectra + (first + lane) * reals, reals, job.framing.clipping.fill.value());
  };
  for_each_task(ceil_div(total, LANES), useful_threads(workers, total * analysis.fft->n),
                analysis.workspace_size() + bands * LANES, run_group);
}
