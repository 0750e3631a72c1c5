// Whitens a cross spectrum in place, given its magnitudes and their means.
#include "common/images/whitening.h"
#include "cuda/base/elements.cuh"

ELEMENT_KERNEL whiten(const Real* __restrict__ magnitudes, const Real* __restrict__ noise,
                      const Real* __restrict__ means, const Real* __restrict__ roll_off, Factor* cross,
                      const Layouts layouts) {
  layouts.fill(cross, [&](const Index& index) {
    const Real magnitude = magnitudes[layouts.offset(0, index)];
    const Real floor =
        Real(OF_NOISE) * noise[layouts.offset(1, index)] + Real(OF_MEAN) * means[layouts.offset(2, index)];
    return cross[layouts.offset(4, index)] *
           (roll_off[layouts.offset(3, index)] * whitening_gain(magnitude, floor));
  });
}
