// Transforms of rows, one at a time.
#include "common/fft/pass.h"
#include "cpu/axes/spans.h"
#include "cpu/base/binding.h"
#include "cpu/base/bluestein.h"
#include "cpu/base/row_fft.h"
#include "cpu/base/threads.h"
#include "cpu/dct/makhoul.h"

// It does any kind of DFT, or ANALYTIC, DCT2 or DCT3. With chirps it may be any DCT.
struct RowTransform {
  Kind kind;
  int64 n;
  Pass sweep;
  RowFft fft;
  const LaneFft* inverse;                  // It inverts a subsequence, for HALF_TO_REAL, ANALYTIC and DCT3.
  const Point *before, *response, *after;  // They are null unless the FFT is that of Bluestein's convolution.
  Makhoul makhoul;                         // It serves a DCT without chirps.
};

namespace {

bool is_real_dft(const RowTransform& job) { return job.kind == REAL_TO_HALF || job.kind == REAL_TO_COMPLEX; }

int64 source_parts(const RowTransform& job) { return 1 + (job.kind == COMPLEX || job.kind == HALF_TO_REAL); }
int64 source_length(const RowTransform& job) { return job.kind == HALF_TO_REAL ? job.n / 2 + 1 : job.n; }

void make_end_bins_real(Real* bins, int64 n) {
  bins[1] = 0;
  if (n % 2 == 0) bins[n + 1] = 0;
}

int64 target_parts(const RowTransform& job) {
  return job.kind == COMPLEX || is_real_dft(job) || job.kind == ANALYTIC ? 2 : 1;
}

// The two directions may have different radices, and so different padding.
int64 subsequences_size(const RowTransform& job) {
  return std::max(job.fft.subsequences->size, job.inverse ? job.inverse->size : 0);
}

// The source's weights only ever conjugate.
INLINE Point read_complex(const Real* address, Real sign) {
  const Point value = load_swapped(address);
  return {value.re, value.im * sign};
}

INLINE Point read_real(const Real* address) { return {swapped(load_unaligned<Lanes>(address)), Lanes{}}; }

struct RealRow {
  const Real* samples;

  INLINE Lanes operator()(int64 j) const { return load_unaligned<Lanes>(samples + j); }
};

template <bool WEIGHTED>
INLINE Point weighed(Point bins, Factor weights) {
  return WEIGHTED ? weigh(bins, weights) : bins;
}

template <bool WEIGHTED, bool SQUARE>
FLATTEN __attribute__((noinline)) void transform_complex(const RowTransform& job, const Real* source,
                                                         Real* target, Real* workspace, Upcoming& upcoming) {
  const auto load = [=, sign = WEIGHTED ? job.sweep.source.weights().im : 1](int64 j) {
    return read_complex(source + 2 * j, sign);
  };
  const auto finish = [=, weights = job.sweep.target.weights()](int64 k, Point bins) {
    store_swapped(target + 2 * k, weighed<WEIGHTED>(bins, weights));
  };
  SQUARE ? job.fft.transform_square(load, workspace, upcoming, finish)
         : job.fft.transform_complex(load, workspace, upcoming, finish);
}

template <bool WEIGHTED>
FLATTEN __attribute__((noinline)) void transform_real(const RowTransform& job, const Real* source,
                                                      Real* target, Real* workspace, Upcoming& upcoming) {
  const auto finish = [=, weights = job.sweep.target.weights()](int64 k, Point bins, auto order) {
    store_swapped(target + 2 * k, order(weighed<WEIGHTED>(bins, weights)));
  };
  job.fft.transform_real<Swapped>(RealRow{source}, workspace, upcoming, finish);
}

FLATTEN __attribute__((noinline)) void transform_hermitian(const RowTransform& job, const Real* source,
                                                           Real* target, Real* workspace,
                                                           Upcoming& upcoming) {
  const Real gain = job.sweep.target.weights().re * PACKED_GAIN;
  job.fft.transform_hermitian(source, job.sweep.source.weights().im, *job.inverse, workspace, upcoming,
                              [=](int64 j, Lanes samples) { store_unaligned(target + j, samples * gain); });
}

// The real part is the row itself, and the imaginary part has its spectrum times -i.
FLATTEN void transform_analytic(const RowTransform& job, const Real* source, Real* target, Real* workspace,
                                Upcoming& upcoming) {
  Real* const bins = target;  // The target has room for them until the last step.
  job.fft.transform_real<Swapped>(
      RealRow{source}, workspace, upcoming,
      [=](int64 k, Point values, auto order) { store_swapped(bins + 2 * k, order(times_minus_i(values))); });
  // The two real bins give nothing, unless they hold a NaN.
  bins[0] = 0 * bins[1], bins[job.n] = 0 * bins[job.n + 1];
  const Real gain = job.sweep.target.weights().re * PACKED_GAIN;
  job.fft.transform_hermitian(bins, -1, *job.inverse, workspace, upcoming, [=](int64 j, Lanes turned) {
    store_interleaved(target + 2 * j, {load_unaligned<Lanes>(source + j), turned * gain});
  });
}

// The DFT inside a DCT runs in place, in a row that follows the subsequences' workspace.
void transform_to_cosines(const RowTransform& job, const Real* source, Real* target, Real* workspace,
                          Upcoming& upcoming) {
  Real* const bins = workspace + subsequences_size(job);
  job.makhoul.reorder(source, bins);
  transform_real<false>(job, bins, bins, workspace, upcoming);
  job.makhoul.to_coefficients(bins, target);
}

void transform_from_cosines(const RowTransform& job, const Real* source, Real* target, Real* workspace,
                            Upcoming& upcoming) {
  Real* const bins = workspace + subsequences_size(job);
  job.makhoul.to_bins(source, bins);
  transform_hermitian(job, bins, bins, workspace, upcoming);
  job.makhoul.restore_order(bins, target);
}

// The ragged end of a row goes by way of a spare vector. A real result is the real part of the sums.
template <int PARTS>
FLATTEN void convolve_chirps(const RowTransform& job, const Real* source, Real* target, Real* workspace,
                             Upcoming& upcoming) {
  const int64 inputs = source_length(job), whole = inputs / LANES,
              kept = is_real_dft(job) ? job.n / 2 + 1 : job.sweep.kept;
  Real spare[2 * LANES] = {};
  std::copy(source + whole * LANES * PARTS, source + inputs * PARTS, spare);
  const auto transform = [&](auto load, auto finish) {
    job.fft.transform_complex([=](size_t j) { return load(j / LANES); }, workspace, upcoming,
                              [=](size_t k, Point bins) { finish(k / LANES, bins); });
  };
  const auto load = [=, &spare, sign = job.sweep.source.weights().im](int64 j) {
    const Real* const address = j < whole ? source + j * LANES * PARTS : spare;
    return PARTS == 2 ? read_complex(address, sign) : read_real(address);
  };
  const int64 parts = target_parts(job);
  const auto store = [=, &spare, weights = job.sweep.target.weights()](int64 k, Point bins) {
    Real* const address = (k + 1) * LANES <= kept ? target + k * LANES * parts : spare;
    parts == 2 ? store_swapped(address, weigh(bins, weights))
               : store_unaligned(address, swapped(bins.re * weights.re));
  };
  bluestein(
      Chirps<Point>{job.before, job.response, job.after, ceil_div(inputs, LANES), ceil_div(kept, LANES)},
      transform, load, &point_at(workspace, subsequences_size(job)), store);
  std::copy_n(spare, parts * (kept % LANES), target + parts * (kept - kept % LANES));
  if (is_real_dft(job)) make_end_bins_real(target, job.n);
}

// The bins past the middle of a real row's spectrum.
void mirror_bins(Real* bins, int64 n) {
  const int64 last = (n - 1) / 2;
  int64 k = 1;
  for (; k + LANES - 1 <= last; k += LANES)
    store_swapped(bins + 2 * (n - k - (LANES - 1)), conj(reversed(load_swapped(bins + 2 * k))));
  for (; k <= last; ++k) bins[2 * (n - k)] = bins[2 * k], bins[2 * (n - k) + 1] = -bins[2 * k + 1];
}

template <bool WEIGHTED>
auto row_function(const RowTransform& job) {
  if (job.makhoul.rotations) return job.kind == DCT2 ? transform_to_cosines : transform_from_cosines;
  if (job.inverse) return job.kind == ANALYTIC ? transform_analytic : transform_hermitian;
  if (job.response) return source_parts(job) == 2 ? convolve_chirps<2> : convolve_chirps<1>;
  if (job.kind != COMPLEX) return transform_real<WEIGHTED>;
  return job.n == LANES * LANES ? transform_complex<WEIGHTED, true> : transform_complex<WEIGHTED, false>;
}

}  // namespace

void transform_in_place(const RowFft& fft, Real* row) {
  RowTransform job = {};
  job.fft = fft;
  Upcoming upcoming;
  transform_complex<false, false>(job, row, row, Workspace(fft.subsequences->size).data(), upcoming);
}

void row_transform(const RowTransform& job, int workers, const Real* source, Real* target) {
  const Pass& pass = job.sweep;
  const int64 parts = source_parts(job), reals = parts * source_length(job);
  const int64 spare_row = job.response ? 2 * job.fft.n() : job.makhoul.rotations ? job.n + LANES : 0;
  const int64 size = subsequences_size(job) + spare_row;
  // An inverse has a negative weight on both sides.
  const bool weighted = pass.target.weights().re != 1 || pass.target.weights().im != 1;
  const auto transform_row = weighted ? row_function<true>(job) : row_function<false>(job);
  // A row that is padded or strided goes by way of a copy, and a strided result too.
  // A convolution would read the imaginary parts of a half spectrum's real bins, so the copy drops those.
  const bool drops_parts = job.kind == HALF_TO_REAL && job.response;
  const bool copies_source = drops_parts || pass.present * parts < reals || pass.source.step != 1;
  const int64 target_reals = pass.kept * target_parts(job);
  const bool bypasses = pass.target.step == 1 && is_worth_staging(target_reals, pass.rows);
  const bool copies_target = pass.target.step != 1 || bypasses;
  const int64 source_room = copies_source * spare_pitch(reals);
  const auto copy_row = parts == 2 ? copy_span<Real, 2> : copy_span<Real, 1>;
  const Line line = {pass.present, pass.source.step, {}};
  const int64 ahead = rows_ahead(reals);
  const auto run = [&](int64 row, Real* workspace) {
    const RowPlace place = locate(pass, row);
    const Real* const from = source + place.source * parts;
    Real* const to = target + place.target * target_parts(job);
    Upcoming upcoming = {
        {from + ahead * pass.source.stride[0] * parts, reals},
        {to + ahead * pass.target.stride[0] * target_parts(job), bypasses ? 0 : target_reals}};
    // The line that it shares with the next row is stored as usual.
    if (bypasses) prefetch(to + target_reals);
    if (copies_source) copy_row(from, 0, line, 0, reals / parts, workspace + size);
    if (drops_parts) make_end_bins_real(workspace + size, job.n);
    Real* const result = copies_target ? workspace + size + source_room : to;
    transform_row(job, copies_source ? workspace + size : from, result, workspace, upcoming);
    if (job.kind == REAL_TO_COMPLEX) mirror_bins(result, job.n);
    if (bypasses) return copy_bypassing(result, target_reals, to);
    if (copies_target) store_span(result, pass.kept, target_parts(job), to, pass.target.step);
  };
  for_each_task(pass.rows, useful_threads(workers, pass.rows * reals),
                size + source_room + copies_target * target_reals, run);
}

OFFER(row_transform);
