// Rows so short that one butterfly transforms them, between the two transposes and with no workspace.
#include "operations.h"
#include "threads.h"

namespace {

constexpr int SHORTEST_ROW = 4;
constexpr int64 ROWS_PER_TASK = 32 * LANES;

// The last piece of a row may overlap the one before.
template <int N, typename Move>
INLINE void each_piece(Move move) {
  UNROLL
  for (int next = 0; next < 2 * N; next += PIECE) move(std::min(next, 2 * N - PIECE));
}

template <int N>
FLATTEN void transform_rows(const Pass pass, const Real* source, Real* target, int64 count) {
  const Factor before = pass.source.weights(), after = pass.target.weights();
  for (int64 first = 0; first < count; first += LANES) {
    Real *sources[LANES], *targets[LANES];
    UNROLL
    for (int lane = 0; lane < LANES; ++lane) {
      const int64 row = std::min(first + lane, count - 1);
      sources[lane] = const_cast<Real*>(source) + 2 * row * pass.source.stride[0];
      targets[lane] = target + 2 * row * pass.target.stride[0];
    }
    Point legs[N];
    const auto part = [&](int i) -> Lanes& { return i % 2 ? legs[i / 2].im : legs[i / 2].re; };
    each_piece<N>([&](int at) {
      load_piece(sources, at, [&](int k, Lanes value) { part(at + k) = k % 2 ? value * before.im : value; });
    });
    butterfly(legs);
    each_piece<N>([&](int at) {
      store_piece(targets, at, [&](int k) { return part(at + k) * (k % 2 ? after.im : after.re); });
    });
  }
}

}  // namespace

void short_rows(const ShortRows& job, int workers, const Real* source, Real* target) {
  static constexpr decltype(&transform_rows<4>) BY_LENGTH[] = {
      transform_rows<4>,  transform_rows<5>,  transform_rows<6>,  transform_rows<7>,  transform_rows<8>,
      transform_rows<9>,  transform_rows<10>, transform_rows<11>, transform_rows<12>, transform_rows<13>,
      transform_rows<14>, transform_rows<15>, transform_rows<16>};
  const Pass& pass = job.sweep;
  for_each_task(ceil_div(pass.rows, ROWS_PER_TASK), useful_threads(workers, pass.rows * job.n), 0,
                [&](int64 task, Real*) {
                  const int64 first = task * ROWS_PER_TASK;
                  BY_LENGTH[job.n - SHORTEST_ROW](pass, source + 2 * first * pass.source.stride[0],
                                                  target + 2 * first * pass.target.stride[0],
                                                  std::min(ROWS_PER_TASK, pass.rows - first));
                });
}
