// Real frames to spectra or levels, one frame at a time.
#include "cpu/base/binding.h"
#include "cpu/base/row_fft.h"
#include "cpu/base/threads.h"
#include "cpu/frames/clips.h"
#include "cpu/frames/levels.h"

struct RowStft {
  Framing framing;
  SampleType sample_type;
  RowFft fft;
  const Real* window;
  Output output;
  Number exponent;  // The levels are raised to it.
  Logarithm log;
  const Real* factors;  // They multiply a spectrum's bins, or are null.
};

namespace {

template <Output OUTPUT>
FLATTEN void transform_frame(const RowStft& job, const Real* frame, Real* target, Real* workspace,
                             Upcoming& upcoming) {
  using Order = std::conditional_t<OUTPUT == SPECTRUM, Swapped, InOrder>;
  const auto store = [=, log = job.log, factors = job.factors](int64 k, Point bins, auto order) {
    if constexpr (OUTPUT != SPECTRUM) return store_unaligned(target + k, order(level<OUTPUT>(bins, log)));
    const Point ordered = order(bins);
    store_swapped(target + 2 * k, factors ? ordered * load_swapped(factors + 2 * k) : ordered);
  };
  job.fft.transform_real<Order>(Windowed{frame, job.window}, workspace, upcoming, store);
}

void raise_row(const LevelRaiser raised, Real* levels, int64 count) {
  const Lanes last = raised(load_unaligned<Lanes>(levels + count - LANES));
  for (int64 k = 0; k + LANES <= count; k += LANES)
    store_unaligned(levels + k, raised(load_unaligned<Lanes>(levels + k)));
  store_unaligned(levels + count - LANES, last);
}

}  // namespace

void row_stft(const RowStft& job, int workers, const void* signals, Real* spectra) {
  static constexpr decltype(&transform_frame<POWER>) BY_OUTPUT[] = {
      transform_frame<SPECTRUM>, transform_frame<MAGNITUDE>, transform_frame<POWER>,
      transform_frame<LOG_POWER>};
  const Framing& framing = job.framing;
  const Samples samples = {signals, job.sample_type};
  const int64 n = job.fft.n(), size = job.fft.subsequences->size, total = framing.signals * framing.frames;
  const int64 reals = (n / 2 + 1) * (1 + (job.output == SPECTRUM)), fresh = std::min(framing.hop, n);
  const int64 ahead = rows_ahead(fresh);
  const LevelRaiser raised(job.exponent.wide, job.log);
  for_each_task(
      total, useful_threads(workers, total * n), size + spare_pitch(n), [&](int64 index, Real* workspace) {
        Real* const target = spectra + index * reals;
        if (!is_live(framing, index)) return void(std::fill_n(target, reals, framing.clipping.fill.value()));
        const Real* const frame =
            frame_span(samples, framing, index / framing.frames, index % framing.frames, n, workspace + size);
        Upcoming upcoming = {{frame + ahead * framing.hop + n - fresh, fresh},
                             {target + ahead * reals, reals}};
        BY_OUTPUT[job.output](job, frame, target, workspace, upcoming);
        if (job.exponent.wide != 1) raise_row(raised, target, reals);
      });
}

OFFER_WITH_LENGTHS(row_stft);
