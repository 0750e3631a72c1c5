// Looks through whole signals or images for outliers, and for negative samples.
#include "common/filters/filtering.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/threads.h"
#include "cpu/filters/outliers.h"

namespace {

constexpr int64 SPAN = 4096;  // One task takes so many samples of a row.

// Surveys more than LANES samples. The last vector overlaps the one before it.
Survey survey_span(const Real* span, int64 count) {
  LaneClasses classes;
  Lanes least = {};
  const auto look_at = [&](int64 i) {
    const Lanes samples = load_unaligned<Lanes>(span + i);
    classes.add_pair(samples, load_unaligned<Lanes>(span + i + 1));
    least = samples < least ? samples : least;
  };
  const int64 last = count - LANES - 1;
  for (int64 i = 0; i < last; i += LANES) look_at(i);
  look_at(last);
  Survey found = {classes.of_all_lanes(), span[count - 1] < 0};
  for (int lane = 0; lane < LANES; ++lane) found.has_negatives |= least[lane] < 0;
  return found;
}

}  // namespace

void survey(const Filtering& job, int workers, const void* images, Survey* surveys) {
  const Samples samples = {images, REAL_SAMPLES};
  const int64 height = job.y.line.length, width = job.x.line.length, across = ceil_div(width, SPAN);
  // The line's last sample stands for all that lie beyond it.
  const Line row = {width, job.x.line.stride, {1, 0, 0, 0, 0, LANES + 2, 0, 0}};
  std::fill_n(surveys, job.items(), Survey{});
  const auto look = [&](int64 task, Real* spare) {
    // A short last span starts earlier, so that each of its samples is paired with a true neighbour.
    const int64 first = std::min(task % across * SPAN, std::max<int64>(0, width - LANES - 1));
    const int64 item = task / across / height, count = std::clamp<int64>(width - first, LANES + 1, SPAN + 1);
    const int64 offset = job.locate(item).source + task / across % height * job.y.line.stride;
    const Survey found = survey_span(samples.span(offset, row, first, count, spare), count);
    __atomic_fetch_or(&surveys[item].classes, found.classes, __ATOMIC_RELAXED);
    __atomic_fetch_or(&surveys[item].has_negatives, found.has_negatives, __ATOMIC_RELAXED);
  };
  const int64 rows = job.items() * height;
  for_each_task(rows * across, useful_threads(workers, rows * width / 8), SPAN + LANES, look);
}

OFFER(survey);
