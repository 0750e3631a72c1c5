// Divides or multiplies by a convolution whose own kernel could not. The operands may be the results.
#include "common/filters/blend.h"
#include "cuda/base/elements.cuh"

ELEMENT_KERNEL blend(const Real* operands, const Real* __restrict__ sums, Real* out, const Layouts layouts) {
  struct Pair {
    Real operand, sum;
  };
  layouts.each(
      [&](const Index& index) {
        return Pair{operands[layouts.offset(0, index)], sums[layouts.offset(1, index)]};
      },
      [&](const Index& index, Pair pair) {
        out[layouts.offset(2, index)] = blended(Blend(BLEND), pair.operand, pair.sum);
      });
}
