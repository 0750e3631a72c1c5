// DCT and DST 1 and 4, across the lanes. Tables say where each sample goes and with what weight, so that
// mirroring, reordering, signs and scales are all a part of loading and storing.
#include "common/fft/pass.h"
#include "cpu/base/binding.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"

struct Cosines {
  Pass sweep;
  int64 n;
  const LaneFft* fft;
  int64 is_real;   // This says whether the transform is real.
  int64 has_gaps;  // There are then points that no sample goes to.
  int64 copies;    // Each sample has so many copies, with a place and a weight for each.
  const Offset* source_places;
  const Real* source_weights;
  const Offset* target_places;
  const Real* target_weights;
  // They multiply a complex transform's points, and any bins. Either may be null.
  const Factor *before, *after;
};

namespace {

void transform_turned(const Cosines& job, Real* workspace, Upcoming& upcoming) {
  const LaneFft& fft = *job.fft;
  const auto turn = [after = job.after](int64 k, Point bin, Point& place) {
    place = after ? bin * after[k] : bin;
  };
  if (job.is_real) return fft.transform_real(workspace, upcoming, turn);
  const Offset* const places = fft.input;
  const Factor* const before = job.before;
  for (int64 j = 0, end = fft.points; j < end; ++j)
    point_at(workspace, places[j]) = point_at(workspace, places[j]) * before[j];
  fft.transform_complex(workspace, upcoming, turn);
}

}  // namespace

void cosines(const Cosines& job, int workers, const Real* source, Real* target) {
  const Pass& pass = job.sweep;
  const LaneFft& fft = *job.fft;
  const auto run_group = [&](int64 group, Real* workspace) {
    const int live = std::min<int64>(LANES, pass.rows - group * LANES);
    Rows sources, targets;
    sources.set_step(pass.source.step, false), targets.set_step(pass.target.step, false);
    for (int lane = 0; lane < live; ++lane) {
      const RowPlace place = locate(pass, group * LANES + lane);
      sources.start[lane] = const_cast<Real*>(source) + place.source,
      targets.start[lane] = target + place.target;
    }
    sources.repeat_last(live), targets.repeat_last(live);
    Upcoming upcoming;
    if (sources.contiguous())
      upcoming = {{sources.start[live - 1] + pass.source.stride[0], LANES * job.n},
                  {targets.start[0], live * job.n}};

    const Groups groups = {workspace, 1, 0};
    if (job.has_gaps || pass.present < job.n) fft.clear(workspace);
    for (int64 copy = 0; copy < job.copies; ++copy)
      load_rows(sources, pass.present, job.source_weights + copy * job.n, job.source_places + copy * job.n,
                groups);
    transform_turned(job, workspace, upcoming);
    store_rows(targets, pass.kept, job.target_weights, job.target_places, groups);
  };
  for_each_task(ceil_div(pass.rows, LANES), useful_threads(workers, pass.rows * fft.n), fft.size, run_group);
}

OFFER(cosines);
