// Permutations with weights, around transforms that no kernel fuses with them.
#include "cpu/base/binding.h"
#include "cpu/base/threads.h"

// Element i of a contiguous row is the real part of weights[i] times element indices[i] of the source's row.
struct SignedPermutation {
  int64 rows, count;
  int64 source_pitch;  // It counts Reals.
  int64 is_complex;    // This applies to the source and the weights.
  const int64* indices;
  const Real* weights;
};

namespace {

template <int PARTS>
void permute_row(const SignedPermutation job, const Real* source, Real* target) {
  for (int64 i = 0; i < job.count; ++i) {
    const Real *const value = source + PARTS * job.indices[i], *const weight = job.weights + PARTS * i;
    target[i] = PARTS == 2 ? value[0] * weight[0] - value[1] * weight[1] : value[0] * weight[0];
  }
}

}  // namespace

void permute(const SignedPermutation& job, int workers, const Real* source, Real* target) {
  for_each_task(job.rows, useful_threads(workers, job.rows * job.count), 0, [&](int64 row, Real*) {
    (job.is_complex ? permute_row<2> : permute_row<1>)(job, source + row * job.source_pitch,
                                                       target + row * job.count);
  });
}

OFFER(permute);
