// Rows so short that one butterfly transforms them, between the two transposes and with no workspace.
#include "common/fft/pass.h"
#include "common/maths/butterflies.h"
#include "cpu/base/binding.h"
#include "cpu/base/bypass.h"
#include "cpu/base/lane_fft.h"
#include "cpu/base/rows.h"
#include "cpu/base/threads.h"

// Contiguous rows that fit one butterfly, along one batch axis.
struct ShortRows {
  int64 n;
  Pass sweep;
  const Factor* unpack_twiddles;  // They are null for complex rows.
};

namespace {

constexpr int64 ROWS_PER_TASK = 128 * LANES;

// The last piece of a row may overlap the one before.
template <int POINTS, typename Move>
INLINE void each_piece(Move move) {
  UNROLL
  for (int next = 0; next < 2 * POINTS; next += PIECE) move(std::min(next, 2 * POINTS - PIECE));
}

// The processor's own prefetcher loses its way among the rows. Each piece asks for its share of later ones.
INLINE void prefetch_piece(const Real* rows, int at) {
  constexpr int AHEAD = 4096, BYTES = PIECE * VECTOR_BYTES;
  UNROLL
  for (int line = 0; line < BYTES; line += 64)
    prefetch(reinterpret_cast<const char*>(rows + at * LANES) + AHEAD + line);
}

template <int BINS>
INLINE void unpack(Point (&points)[BINS], const Factor* twiddles) {
  constexpr int LAST = BINS - 1;
  points[LAST] = points[0];
  UNROLL
  for (int k = 0; k <= LAST / 2; ++k) {
    const Mirrored<Lanes> bins = unpack_bins(points[k], points[LAST - k], twiddles[k]);
    points[k] = bins.low, points[LAST - k] = bins.high;
  }
}

// A row has N points, which are its elements or, if it is real, PACKED pairs of them.
template <int N, bool PACKED>
FLATTEN void transform_rows(const ShortRows& job, const Real* source, Real* target, int64 count,
                            bool bypasses) {
  constexpr int BINS = N + PACKED;
  const Factor before = job.sweep.source.weights(), after = job.sweep.target.weights();
  const int64 source_pitch = (2 - PACKED) * job.sweep.source.stride[0],
              target_pitch = 2 * job.sweep.target.stride[0];
  for (int64 first = 0, live; first < count; first += live) {
    // The last few rows each take all the lanes, which keeps the addresses evenly spaced.
    live = first + LANES <= count ? LANES : 1;
    // Stores that bypass the cache must fill one line after another, so the rows are first put together.
    const bool is_staged = bypasses && live == LANES;
    alignas(Point) Real staged[2 * BINS * LANES];
    Real *sources[LANES], *targets[LANES];
    sources[0] = const_cast<Real*>(source) + first * source_pitch;
    targets[0] = is_staged ? staged : target + first * target_pitch;
    UNROLL
    for (int lane = 1; lane < LANES; ++lane) {
      sources[lane] = sources[lane - 1] + (live > 1 ? source_pitch : 0);
      targets[lane] = targets[lane - 1] + (live > 1 ? target_pitch : 0);
    }
    Point legs[BINS];
    const auto part = [&](int i) -> Lanes& { return i % 2 ? legs[i / 2].im : legs[i / 2].re; };
    each_piece<N>([&](int at) {
      if (bypasses) prefetch_piece(sources[0], at);
      load_piece(sources, at, [&](int k, Lanes value) { part(at + k) = k % 2 ? value * before.im : value; });
    });
    butterfly<N>([&](int j) { return legs[j]; }, [&](int k, Point bin) { legs[k] = bin; });
    if constexpr (PACKED) unpack(legs, job.unpack_twiddles);
    each_piece<BINS>([&](int at) {
      store_piece(targets, at, [&](int k) { return part(at + k) * (k % 2 ? after.im : after.re); });
    });
    if (is_staged) copy_bypassing(staged, 2 * BINS * LANES, target + 2 * BINS * first);
  }
}

// Returns the function for one of these numbers of points, which gpudsp/_core/fft/cpu/rows.py has too.
template <bool PACKED, int... N>
auto row_function(int64 points) {
  decltype(&transform_rows<4, false>) found = nullptr;
  ((found = points == N ? transform_rows<N, PACKED> : found), ...);
  return found;
}

}  // namespace

void short_rows(const ShortRows& job, int workers, const Real* source, Real* target) {
  const bool is_real = job.unpack_twiddles;
  const auto transform = is_real
                             ? row_function<true, 4, 8, 16, 32>(job.n / 2)
                             : row_function<false, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 32>(job.n);
  const Pass& pass = job.sweep;
  const bool bypasses = pass.target.stride[0] == pass.kept && may_bypass_cache(2 * pass.rows * pass.kept);
  const auto run = [&](int64 task, Real*) {
    const int64 first = task * ROWS_PER_TASK;
    transform(job, source + (2 - is_real) * first * pass.source.stride[0],
              target + 2 * first * pass.target.stride[0], std::min(ROWS_PER_TASK, pass.rows - first),
              bypasses);
  };
  for_each_task(ceil_div(pass.rows, ROWS_PER_TASK), useful_threads(workers, pass.rows * job.n), 0, run);
}

OFFER(short_rows);
