// The sum of each frame's power spectra under several tapers. A frame is loaded and detrended only once.
#include "cpu/base/binding.h"
#include "cpu/base/stages.h"
#include "cpu/frames/frames.h"

struct TaperedPowers {
  Framing framing;
  Analysis analysis;  // Its window is all ones.
  int64 count;
  const Real* tapers;   // They are [count][a frame's Reals].
  const Real* weights;  // Each bin has one.
};

namespace {

void transform_tapered(const Analysis& analysis, Real* frames, const Real* taper, Real* workspace,
                       Upcoming& upcoming) {
  const LaneFft& fft = *analysis.fft;
  const int64 reals = analysis.frame_reals();
  if (!fft.inner && reals == 2 * fft.points) {
    const auto load = [=, places = fft.input](int64 j) {
      return weigh(point_at(frames, places[j]), {taper[2 * j], taper[2 * j + 1]});
    };
    return transform_from(fft, load, workspace, upcoming);
  }
  fft.clear(workspace);
  const Offset* const places = fft.source_places;
  for (int64 i = 0; i < reals; ++i) lanes_at(workspace, places[i]) = lanes_at(frames, places[i]) * taper[i];
  fft.transform(workspace, upcoming);
}

}  // namespace

void tapered_powers(const TaperedPowers& job, int workers, const void* signals, Real* powers) {
  const Analysis& analysis = job.analysis;
  const LaneFft& fft = *analysis.fft;
  const int64 bins = analysis.bins(), size = analysis.workspace_size();
  const auto analyse = [&](int64 first, int64 live, Real* frames) {
    Real* const workspace = frames + size;
    Lanes* const sums = &lanes_at(workspace, fft.size);
    Upcoming upcoming = {{}, {powers + first * bins, live * bins}};
    analysis.load(signals, job.framing, first, live, frames, upcoming);
    std::fill_n(sums, bins, Lanes{});
    const auto add = [=](int64 k, Point bin, Point&) { sums[k] += squared_magnitude(bin); };
    for (int64 taper = 0; taper < job.count; ++taper) {
      transform_tapered(analysis, frames, job.tapers + taper * analysis.frame_reals(), workspace, upcoming);
      if (!analysis.complex()) fft.unpack(workspace, add);
      for (int64 k = 0; analysis.complex() && k < bins; ++k)
        sums[k] += squared_magnitude(point_at(workspace, fft.output[k]));
    }
    // A bin that mirrors itself was added twice.
    if (fft.packed() && fft.points % 2 == 0) sums[fft.points / 2] *= Real(0.5);
    for (int64 k = 0; k < bins; k += IN_ORDER)
      store_rows(Rows::consecutive(powers + first * bins + k, bins, live),
                 std::min<int64>(IN_ORDER, bins - k), job.weights + k, places_in_order(),
                 Groups{reinterpret_cast<Real*>(sums + k), 1, 0});
  };
  for_each_group_of_frames(job.framing, workers, job.count * fft.n, size + fft.size + bins * LANES, analyse);
}

OFFER(tapered_powers);
