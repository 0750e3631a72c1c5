// A floor under each signal's levels. Its second pass finds them in the cache.
#include "operations.h"
#include "threads.h"

namespace {

constexpr Real INFINITE = std::numeric_limits<Real>::infinity();

template <typename V>
INLINE V louder(V so_far, V level) {
  const V finite = level < INFINITE ? level : V{} - INFINITE;
  return finite > so_far ? finite : so_far;
}

Real loudest_of(const Real* levels, int64 size) {
  constexpr int CHAINS = 4;  // each comparison waits for the one before
  Lanes chains[CHAINS];
  std::fill_n(chains, CHAINS, Lanes{} - INFINITE);
  int64 i = 0;
  for (; i + CHAINS * LANES <= size; i += CHAINS * LANES) {
    UNROLL
    for (int chain = 0; chain < CHAINS; ++chain)
      chains[chain] = louder(chains[chain], load_unaligned<Lanes>(levels + i + chain * LANES));
  }
  Real loudest = -INFINITE;
  for (; i < size; ++i) loudest = louder(loudest, levels[i]);
  for (const Lanes& chain : chains)
    for (int lane = 0; lane < LANES; ++lane) loudest = louder<Real>(loudest, chain[lane]);
  return loudest;
}

}  // namespace

void raise_to_floor(const Floor& job, int workers, const Real* levels, Real* results) {
  const auto raise = [&](int64 signal, Real*) {
    const Real* const own = levels + signal * job.size;
    Real* const raised = results + signal * job.size;
    const Real floor = loudest_of(own, job.size) - Real(job.depth), offset = job.offset;
    // Compared this way round, a NaN stays a NaN.
    for (int64 i = 0, end = job.size; i < end; ++i) raised[i] = (own[i] < floor ? floor : own[i]) + offset;
  };
  for_each_task(job.signals, useful_threads(workers, job.signals * job.size / 4), 0, raise);
}
