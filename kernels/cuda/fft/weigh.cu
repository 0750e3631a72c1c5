// Copies the start of each row, with WEIGHS times a table, and pads it with zeros: the steps between the
// passes of a long transform.
#include "common/fft/pass.h"

using Point = Complex<Real>;

INLINE Point weighed(Real value, Factor weight) { return weight * value; }
INLINE Point weighed(Point value, Factor weight) { return value * weight; }

// The source may be the target.
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    weigh(const SOURCE* source, const Factor* __restrict__ weights, TARGET* target, const Pass pass) {
  constexpr int SHARE = BLOCK_THREADS * EACH;
  const unsigned shares = (pass.kept + SHARE - 1) / SHARE;
  const RowPlace row = locate(pass, blockIdx.x / shares);
  const int64 first = int64(blockIdx.x % shares) * SHARE + threadIdx.x;
  TARGET values[EACH] = {};
  UNROLL
  for (int i = 0; i < EACH; ++i) {
    const int64 k = first + i * BLOCK_THREADS;
    if (k >= pass.present) continue;
    const SOURCE value = source[row.source + k * pass.source.step];
#if WEIGHS
    values[i] = weighed(value, weights[k]);
#else
    values[i] = value;
#endif
  }
  UNROLL
  for (int i = 0; i < EACH; ++i) {
    const int64 k = first + i * BLOCK_THREADS;
    if (k < pass.kept) target[row.target + k * pass.target.step] = values[i];
  }
}
