// The passes of registration between its transforms. All the arrays are contiguous, and a volume's planes
// count as further rows.
#include <numeric>

#include "common/images/whitening.h"
#include "cpu/base/binding.h"
#include "cpu/base/shuffles.h"
#include "cpu/base/threads.h"

// A bin has so many rows and columns. Pixels past the last whole bin are left out.
struct Binning {
  int64 planes, height, width, rows, columns;
};

void bin_pixels(const Binning& job, int workers, const Real* pixels, Real* means) {
  const int64 height = job.height / job.rows, width = job.width / job.columns;
  const Real share = Real(1) / (job.rows * job.columns);
  const int threads = useful_threads(workers, job.planes * job.height * job.width);
  for_each_task(job.planes * height, threads, job.width, [&, job](int64 task, Real* __restrict sums) {
    const Real* const top = pixels + (task / height * job.height + task % height * job.rows) * job.width;
    std::copy_n(top, job.width, sums);
    for (int64 y = 1; y < job.rows; ++y)
      for (int64 x = 0; x < job.width; ++x) sums[x] += top[y * job.width + x];
    Real* __restrict const row = means + task * width;
    std::fill_n(row, width, 0);
    for (int64 j = 0; j < job.columns; ++j)
      for (int64 x = 0; x < width; ++x) row[x] += share * sums[x * job.columns + j];
  });
}

// The images have as many items as the results, or one for all.
struct Tapering {
  int64 pairs, images, channels, rows, columns;
};

void taper(const Tapering& job, int workers, const Real* pixels, const Real* means, const Real* down,
           const Real* across, Real* results) {
  const int64 planes = job.pairs * job.channels, size = job.rows * job.columns;
  for_each_task(planes, useful_threads(workers, planes * size), 0, [&](int64 plane, Real*) {
    const int64 pair = plane / job.channels, source = plane % (job.images * job.channels),
                columns = job.columns;
    const Real *const weights = across + pair * columns, mean = means[source];
    for (int64 y = 0; y < job.rows; ++y) {
      const Real *const row = pixels + source * size + y * columns, weight = down[pair * job.rows + y];
      Real* __restrict const target = results + plane * size + y * columns;
      for (int64 x = 0; x < columns; ++x) target[x] = (row[x] - mean) * weight * weights[x];
    }
  });
}

// Either side has the spectra of every pair, or one for all. The rows are those of `width` real samples.
struct CrossWhitening {
  int64 pairs, firsts, seconds, channels, rows, width;
  double of_noise, of_mean;
};

namespace {

double sum_of(const Real* values, int64 n) {
  Lanes sums = {};
  int64 j = 0;
  for (; j + LANES <= n; j += LANES) sums += load_unaligned<Lanes>(values + j);
  return std::accumulate(values + j, values + n, double(sum_of_lanes(sums)));
}

// Calls work(k, a value of the type in which to take the bins from k on), for whole lanes and then singly.
template <typename Work>
INLINE void each_bin(int64 bins, Work work) {
  int64 k = 0;
  for (; k + LANES <= bins; k += LANES) work(k, Lanes{});
  for (; k < bins; ++k) work(k, Real{});
}

INLINE Point load_bins(const Factor* bins, Lanes) { return load_interleaved(&bins->re); }
INLINE Factor load_bins(const Factor* bins, Real) { return *bins; }
INLINE void store_bins(Factor* bins, Point value) { store_interleaved(&bins->re, value); }
INLINE void store_bins(Factor* bins, Factor value) { *bins = value; }
INLINE Lanes size_of(Point value) { return square_root(squared_magnitude(value)); }
INLINE Real size_of(Factor value) { return std::sqrt(squared_magnitude(value)); }

}  // namespace

// The noise is the mean magnitude in the rows that `is_high` marks, from a quarter of their width on.
void whiten(const CrossWhitening& job, int workers, const Factor* firsts, const Factor* seconds,
            const Real* roll_off, const bool* is_high, double* totals, Factor* crosses) {
  const int64 bins = job.width / 2 + 1, size = job.rows * bins, item = job.channels * size;
  const int64 high_bins = std::count(is_high, is_high + job.rows, true) * (bins - job.width / 4);
  for_each_task(
      job.pairs, useful_threads(workers, 2 * job.pairs * item), bins, [&](int64 pair, Real* magnitudes) {
        double all = 0, high = 0, total = 0;
        for (int64 y = 0; y < job.rows; ++y) {
          Factor* const row = crosses + pair * size + y * bins;
          const Factor *a = firsts + pair % job.firsts * item + y * bins,
                       *b = seconds + pair % job.seconds * item + y * bins;
          each_bin(bins, [=](int64 k, auto kind) {
            Complex<decltype(kind)> cross = {};
            for (int64 at = k; at < item; at += size)
              cross = multiply_add(conj(load_bins(a + at, kind)), load_bins(b + at, kind), cross);
            store_bins(row + k, cross);
            store_unaligned(magnitudes + k, size_of(cross));
          });
          const double upper = sum_of(magnitudes + job.width / 4, bins - job.width / 4);
          all += sum_of(magnitudes, job.width / 4) + upper;
          high += is_high[y] ? upper : 0;
        }
        const Real floor = job.of_noise * high / high_bins + job.of_mean * all / size;
        for (int64 y = 0; y < job.rows; ++y) {
          Factor* const row = crosses + pair * size + y * bins;
          const Real* const gains = roll_off + y * bins;
          each_bin(bins, [=](int64 k, auto kind) {
            const auto cross = load_bins(row + k, kind);
            const auto magnitude = size_of(cross);
            const auto gain = load_unaligned<decltype(kind)>(gains + k) * whitening_gain(magnitude, floor);
            store_bins(row + k, decltype(cross){cross.re * gain, cross.im * gain});
            store_unaligned(magnitudes + k, magnitude * gain);
          });
          // Each bin stands for its mirror image too, except the first. That at Nyquist's frequency has no
          // gain.
          total += 2 * sum_of(magnitudes, bins) - magnitudes[0];
        }
        totals[pair] = total;
      });
}

// Each pair has a row of turns, and all share three rows of powers.
struct RowMoments {
  int64 pairs, rows, columns;
};

// Sums each row of the cross spectra times its pair's turns and each row of powers.
void row_moments(const RowMoments& job, int workers, const Factor* crosses, const Factor* turns,
                 const Real* powers, Factor* moments) {
  const int64 columns = job.columns;
  for_each_task(
      job.pairs, useful_threads(workers, job.pairs * job.rows * columns), 0, [&](int64 pair, Real*) {
        for (int64 y = pair * job.rows; y < (pair + 1) * job.rows; ++y) {
          Point wide[3] = {};
          Factor narrow[3] = {};
          const auto add = [&](auto& sums, int64 k, auto kind) {
            const auto term =
                load_bins(crosses + y * columns + k, kind) * load_bins(turns + pair * columns + k, kind);
            UNROLL
            for (int i = 0; i < 3; ++i) {
              const auto power = load_unaligned<decltype(kind)>(powers + i * columns + k);
              sums[i].re += term.re * power, sums[i].im += term.im * power;
            }
          };
          int64 k = 0;
          for (; k + LANES <= columns; k += LANES) add(wide, k, Lanes{});
          for (; k < columns; ++k) add(narrow, k, Real{});
          for (int i = 0; i < 3; ++i)
            moments[3 * y + i] = narrow[i] + Factor{sum_of_lanes(wide[i].re), sum_of_lanes(wide[i].im)};
        }
      });
}

OFFER(bin_pixels);
OFFER(taper);
OFFER(row_moments);
OFFER(whiten);
