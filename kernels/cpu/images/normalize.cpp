// Divides each patch's correlation by the patch's norm. No sum is ever taken from another, so that a
// bright region leaves no rounding in a dim one.
#include "common/images/score.h"
#include "cpu/base/binding.h"
#include "cpu/base/prefetch.h"
#include "cpu/base/threads.h"

// The images and their scores are contiguous. A patch has so many rows and columns.
struct Patches {
  int64 items, height, width, rows, columns;
};

namespace {

// A row of sums of pixels, and one of sums of their squares.
struct Moments {
  double *sums, *squares;
};

// A strip's rows lie too far apart for the hardware to foresee them.
void prefetch_row(const Real* row, int64 n) {
  for (int64 j = 0; j < n; j += 64 / sizeof(Real)) prefetch(row + j);
}

void add_pixels(const Real* __restrict pixels, int64 n, Moments before, Moments after) {
  for (int64 j = 0; j < n; ++j) after.sums[j] = before.sums[j] + pixels[j];
  for (int64 j = 0; j < n; ++j) after.squares[j] = before.squares[j] + double(pixels[j]) * pixels[j];
}

// Sums each `count` neighbours among `n` values, from sums of 1, 4, 16... of them. Both work rows are
// spoiled, and the totals are left in the row that is returned.
const double* sum_neighbours(double* values, double* spare, int64 n, int64 count, double* __restrict totals) {
  const int64 outputs = n - count + 1;
  for (int64 run = 1, done = 0;; run *= 4, std::swap(values, spare)) {
    const double* __restrict const runs = values;
    double* __restrict const longer = spare;
    if (run == count) return values;
    for (int64 digit = count / run % 4; digit > 0; --digit, done += run) {
      if (done == 0)
        std::copy_n(runs, outputs, totals);
      else
        for (int64 j = 0; j < outputs; ++j) totals[j] += runs[done + j];
    }
    if (done == count) return totals;
    for (int64 j = 0, end = n - 4 * run + 1; j < end; ++j)
      longer[j] = (runs[j] + runs[j + run]) + (runs[j + 2 * run] + runs[j + 3 * run]);
  }
}

void score_row(Scoring scoring, const double* sums, const double* squares, int64 n,
               Real* __restrict variations, Real* scores) {
  for (int64 j = 0; j < n; ++j) variations[j] = scoring.variation(sums[j], squares[j]);
  int64 j = 0;
  for (; j + LANES <= n; j += LANES)
    store_unaligned(scores + j, scoring.score(load_unaligned<Lanes>(scores + j),
                                              square_root(load_unaligned<Lanes>(variations + j))));
  for (; j < n; ++j) scores[j] = scoring.score(scores[j], std::sqrt(variations[j]));
}

}  // namespace

// A task is a strip of as many rows of scores as a patch is tall. Each of its patches has some rows above
// one line, which are summed upwards from that line, and the others below it, which are summed downwards.
void normalize(const Patches& job, int workers, const Real* images, const Real* peaks, Real* scores) {
  const int64 height = job.height - job.rows + 1, width = job.width - job.columns + 1;
  const int64 strip = std::max<int64>(256, job.columns), pitch = ceil_div(strip + job.columns, 8) * 8;
  const int64 down = ceil_div(height, job.rows), across = ceil_div(width, strip);
  const int64 reals = 2 * (job.rows + 5) * pitch * sizeof(double) / sizeof(Real);
  const int threads = useful_threads(workers, job.items * job.height * job.width);
  for_each_task(job.items * down * across, threads, reals, [&](int64 task, Real* workspace) {
    const int64 item = task / across / down, top = task / across % down * job.rows,
                left = task % across * strip;
    const int64 outputs = std::min(strip, width - left), n = outputs + job.columns - 1;
    const auto moments = [&](int64 row) {
      double* const start = reinterpret_cast<double*>(workspace) + 2 * row * pitch;
      return Moments{start, start + pitch};
    };
    const Real* const corner = images + (item * job.height + top) * job.width + left;
    Moments below = moments(job.rows), next_below = moments(job.rows + 1);
    const Moments spare = moments(job.rows + 2), totals = moments(job.rows + 3);
    std::fill_n(below.sums, 2 * pitch, 0);
    for (int64 y = job.rows - 1; y >= 0; --y)
      add_pixels(corner + y * job.width, n, moments(y + 1), moments(y));

    const Scoring scoring = scoring_of(job.rows * job.columns, peaks[item]);
    for (int64 y = 0; y < std::min(job.rows, height - top); ++y) {
      Real* const row = scores + (item * height + top + y) * width + left;
      prefetch_row(row + width, outputs);
      prefetch_row(corner + (job.rows + y) * job.width, n);
      const Moments columns = moments(y);
      if (y > 0) {
        add_pixels(corner + (job.rows + y - 1) * job.width, n, below, next_below);
        std::swap(below, next_below);
        for (int64 j = 0; j < n; ++j)
          columns.sums[j] += below.sums[j], columns.squares[j] += below.squares[j];
      }
      score_row(scoring, sum_neighbours(columns.sums, spare.sums, n, job.columns, totals.sums),
                sum_neighbours(columns.squares, spare.squares, n, job.columns, totals.squares), outputs,
                reinterpret_cast<Real*>(moments(job.rows + 4).sums), row);
    }
  });
}

OFFER(normalize);
