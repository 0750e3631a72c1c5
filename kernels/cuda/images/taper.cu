// Takes the mean from each image, scales it by its range, and tapers what is left of it after a shift.
// The arrays are (pairs, channels, the image's own axes), and each pair's shifts are contiguous.
#include "cuda/base/elements.cuh"

// Single precision will do for the sine, since shifts are found only to a thousandth of a pixel.
INLINE Real weight_at(int64 pixel, Real length, Real shift) {
  const Real moved = fmin(fmax(shift, -length / 2), length / 2);
  const Real place = (pixel + Real(0.5) - fmax(moved, Real(0))) / (length - fabs(moved));
  const Real rise = sinpif(fmin(fmax(fmin(place, 1 - place) / Real(SLOPE), Real(0)), Real(1)) / 2);
  return rise * rise;
}

ELEMENT_KERNEL taper(const Real* __restrict__ pixels, const Real* __restrict__ means,
                     const Real* __restrict__ lowest, const Real* __restrict__ highest,
                     const double* __restrict__ shifts, Real* __restrict__ out, const Layouts layouts,
                     int64 sign) {
  layouts.each(
      [&](const Index& index) { return pixels[layouts.offset(0, index)] - means[layouts.offset(1, index)]; },
      [&](const Index& index, Real value) {
        const Real range = highest[layouts.offset(3, index)] - lowest[layouts.offset(2, index)];
        value = range == 0 ? 0 : value / range;
        UNROLL
        for (int axis = 2; axis < AXES; ++axis)
          value *= weight_at(index.along[axis], layouts.count[axis],
                             sign * Real(shifts[layouts.offset(4, index) + axis - 2]));
        out[layouts.offset(5, index)] = value;
      });
}
