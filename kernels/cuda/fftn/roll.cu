// Rolls an array along any of its axes.
#include "cuda/base/elements.cuh"

// Each of the `shifts` is less than its axis's length, and not negative.
ELEMENT_KERNEL roll(const SOURCE* __restrict__ x, TARGET* __restrict__ out, const Layouts layouts,
                    const Index shifts) {
  layouts.fill(out, [&](Index index) {
    UNROLL
    for (int axis = 0; axis < AXES; ++axis) {
      int64& place = index.along[axis];
      place += (place < shifts.along[axis] ? layouts.count[axis] : 0) - shifts.along[axis];
    }
    return x[layouts.offset(0, index)];
  });
}
