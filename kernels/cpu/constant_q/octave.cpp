// Transforms LANES frames, and sums their complex bins under each of an octave's filters.
#include "common/constant_q/support.h"
#include "cpu/base/binding.h"
#include "cpu/base/logarithms.h"
#include "cpu/frames/frames.h"

struct Octave {
  Framing framing;
  Analysis analysis;
  int64 first_bin, bins;  // The filters use only these.
  int64 filters, width;
  const Support* supports;
  const Factor* terms;  // They are [filter][width].
  double power;         // It is zero if the sums themselves are stored.
  // A signal's results are (filters, frames), and these say where they begin.
  int64 first_target, target_stride;
};

namespace {

INLINE void gather_bins(const Octave& job, Real* workspace, Point* bins) {
  const LaneFft& fft = *job.analysis.fft;
  const Offset* const places = fft.output;
  const Factor* const twiddles = fft.unpack_twiddles;
  for (int64 k = job.first_bin, end = k + job.bins, points = fft.points; k < end; ++k) {
    const Point own = point_at(workspace, places[k == points ? 0 : k]),
                mirror = point_at(workspace, places[k ? points - k : 0]);
    *bins++ = fft.packed() ? unpack_bins(own, mirror, twiddles[k]).low : own;
  }
}

// The four products of even terms, and of odd ones, have sums of their own, so that none waits for another.
INLINE Point weighted_sum(const Point* bins, const Factor* terms, int count) {
  Point of_real[2] = {}, of_imaginary[2] = {};
  const auto add = [&](int term, int chain) {
    const Point bin = in_registers(bins[term]);
    of_real[chain] = multiply_add(bin, terms[term].re, of_real[chain]);
    of_imaginary[chain] = multiply_add(bin, terms[term].im, of_imaginary[chain]);
  };
  if (count % 2) add(0, 1);
  for (int term = count % 2; term < count; term += 2) add(term, 0), add(term + 1, 1);
  return of_real[0] + of_real[1] - times_minus_i(of_imaginary[0] + of_imaginary[1]);
}

}  // namespace

void octave(const Octave& job, int workers, const void* signals, Real* results) {
  const Analysis& analysis = job.analysis;
  const int64 size = analysis.workspace_size(), frames = job.framing.frames, parts = job.power == 0 ? 2 : 1;
  const Raiser raised(job.power / 2);
  const auto analyse = [&](int64 first, int64 live, Real* workspace) {
    Upcoming upcoming;
    analysis.load(signals, job.framing, first, live, workspace, upcoming);
    analysis.fft->transform(workspace, upcoming);
    Point* const bins = &point_at(workspace, size);
    gather_bins(job, workspace, bins);

    Real* const values = workspace + size + job.bins * 2 * LANES;
    for (int64 filter = 0; filter < job.filters; ++filter) {
      const auto [first_term, count] = job.supports[filter];
      const Point sum = weighted_sum(bins + first_term, job.terms + filter * job.width, count);
      const Lanes power = squared_magnitude(sum);
      if (parts == 2)
        store_interleaved(values + filter * 2 * LANES, sum);
      else
        lanes_at(values, filter * LANES) = job.power == 1   ? square_root(power)
                                           : job.power == 2 ? power
                                                            : raised(power);
    }
    for (int64 lane = 0, own; lane < live; lane += own) {
      const int64 signal = (first + lane) / frames, frame = (first + lane) % frames;
      own = std::min(live - lane, frames - frame);
      Real* target = results + (job.first_target + signal * job.target_stride + frame) * parts;
      for (int64 filter = 0; filter < job.filters; ++filter, target += frames * parts) {
        prefetch(target + 3 * LANES * parts);
        const Real* const source = values + (filter * LANES + lane) * parts;
        for (int part = 0; own == LANES && part < parts; ++part)
          store_unaligned(target + part * LANES, load_unaligned<Lanes>(source + part * LANES));
        if (own < LANES) std::copy_n(source, own * parts, target);
      }
    }
  };
  for_each_group_of_frames(job.framing, workers, analysis.fft->n, size + (job.bins + job.filters) * 2 * LANES,
                           analyse);
}

OFFER(octave);
