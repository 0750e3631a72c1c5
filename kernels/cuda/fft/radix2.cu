// One stage of a textbook radix-2 FFT, with a thread for each butterfly. It is here to be read and watched:
// going through global memory at every stage is exactly what the block FFT avoids.
#include "common/maths/butterflies.h"

enum Algorithm : int64 { DECIMATION_IN_TIME, DECIMATION_IN_FREQUENCY, STOCKHAM };

extern "C" __global__ void radix2(const Factor* __restrict__ source, Factor* __restrict__ target,
                                  const Factor* __restrict__ twiddles, int64 butterflies, int64 n, int64 span,
                                  Algorithm algorithm, double scale) {
  const int64 index = int64(blockIdx.x) * blockDim.x + threadIdx.x;
  if (index >= butterflies) return;
  const int64 j = index & (n / 2 - 1), offset = j & (span - 1), row = 2 * (index - j);
  const int64 top = row + 2 * (j - offset) + offset;

  // Stockham always reads the two halves of the row, which sorts the result as it goes.
  const int64 from = algorithm == STOCKHAM ? row + j : top;
  Factor legs[2] = {source[from], source[from + (algorithm == STOCKHAM ? n / 2 : span)]};
  if (algorithm != DECIMATION_IN_FREQUENCY) legs[1] = legs[1] * twiddles[offset];
  butterfly(legs);
  if (algorithm == DECIMATION_IN_FREQUENCY) legs[1] = legs[1] * twiddles[offset];
  target[top] = legs[0] * Real(scale);
  target[top + span] = legs[1] * Real(scale);
}
