// A spectrogram that goes no further than shared memory, where a sparse filter bank sums it into bands.
#include "frames.cuh"
#include "levels.cuh"

// One product of a band's sum. gpudsp/_core/plans/bands.py orders them so that a warp's reads do not
// conflict.
struct alignas(2 * sizeof(Real)) Term {
  Real weight, place;
};
constexpr Real WAIT = -1, END = -2;

BLOCK_KERNEL mel(const Part* __restrict__ signals, Real* __restrict__ bands,
                 const Factor* __restrict__ tables, const Factor* __restrict__ window, const Framing framing,
                 int64 signals_per_step, int64 frames_per_step, const Term* __restrict__ terms,
                 int64 band_count, int64 terms_per_band) {
  const Team team;
  const Analyser analyser(team, tables, window);
  analyser.for_each_frame(
      signals, framing, signals_per_step, frames_per_step, [&](Point(&v)[SLOTS], int64 index, bool) {
        if constexpr (WALKS) __syncthreads();  // the last frames' bands are summed
        analyser.transform(v, [&](int k, Point bin) {
          team.extra()[k] = level<OUTPUT == MAGNITUDE ? MAGNITUDE : POWER>(bin);
        });
        __syncthreads();

        // The block's frames are neighbours, so its threads share out one run of the output.
        const int64 first = index - team.row;
        const int sums = min(int64(ROWS), framing.signals * framing.frames - first) * band_count;
        const Term* round = terms + threadIdx.x;
        for (int i = threadIdx.x; i < sums; i += BLOCK_THREADS, round += terms_per_band * BLOCK_THREADS) {
          Real sum = 0;
          for (const Term* next = round;; next += BLOCK_THREADS) {
            const Term term = *next;
            if (term.place == END) break;
            if (term.place != WAIT) sum += term.weight * Team::all_extra()[int(term.place)];
          }
          bands[first * band_count + i] = OUTPUT == DECIBELS ? decibels(sum) : sum;
        }
      });
}
