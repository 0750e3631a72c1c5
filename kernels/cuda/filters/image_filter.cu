// Convolution of images by its defining sum, from a patch in shared memory. Each thread sums RUN outputs down
// a column. A SEPARABLE filter is its column of taps and then its row, and they take a pass each.
#include "cuda/filters/outliers.cuh"
#include "cuda/filters/pixels.cuh"
#include "cuda/filters/taps.cuh"

extern __shared__ Real pixels[];  // A row has PITCH of them.

INLINE void load_column(const SourceColumn& column, int x, int taps) {
  const auto put = [&](int y, Real pixel) { pixels[y * PITCH + x] = pixel; };
  column.read<RUN + FIRST_TAPS - 1, 1>(0, put);
  if constexpr (!HAS_CHUNKS) return;
  ROLLED
  for (int done = FIRST_TAPS; done < taps; done += CHUNK) column.read<CHUNK, 1>(RUN + done - 1, put);
}

// The results take the place of the column's first pixels.
INLINE void filter_column(int x, const Real* filter, int taps) {
  Real sums[RUN] = {};
  add_filter(sums, pixels + x, PITCH, filter + taps - 1, 1, taps);
  UNROLL
  for (int y = 0; y < RUN; ++y) pixels[y * PITCH + x] = sums[y];
}

INLINE void store_column(const Real (&sums)[RUN], const TargetColumn& column) {
  const auto store = [&](int rows) {
    Real* target = column.start;
    UNROLL
    for (int y = 0; y < RUN; ++y, target += column.stride)
      if (y < rows) *target = sums[y];
  };
  if (column.rows == RUN) return store(RUN);
  store(column.rows);
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4)
    image_filter(const Part* __restrict__ images, const Real* __restrict__ filters,
                 Real* __restrict__ results, const Filtering job) {
  const Patch patch(job, RUN, BLOCK_THREADS);
  const int height = job.y.taps, width = job.x.taps, thread = threadIdx.x;
  const Real* const filter = filters + patch.place.filter;
  ROLLED
  for (int x = thread; x < BLOCK_THREADS + (width - 1) * CHANNELS; x += BLOCK_THREADS) {
    load_column(patch.source(images, x), x, height);
    if constexpr (SEPARABLE) filter_column(x, filter, height);
  }
  __syncthreads();

  Real sums[RUN] = {};
  const Real* last_tap = filter + (SEPARABLE ? height + width : height * width) - 1;
  const Real* column = pixels + thread;
  ROLLED
  for (int x = 0; x < width; ++x, column += CHANNELS, --last_tap) {
    if constexpr (SEPARABLE)
      add_taps<1>(sums, column, PITCH, last_tap, 0);
    else
      add_filter(sums, column, PITCH, last_tap, width, height);
  }
  if (!SEPARABLE && has_nan(sums))
    fill_compactly(sums, [&](int y) {
      const auto sample = [&](int down, int across) {
        return pixels[(y + down) * PITCH + thread + across * CHANNELS];
      };
      return job.sum_without_zeros(filter, patch.top + y, patch.pixel(thread), sample);
    });
  const TargetColumn target = patch.target(results, thread);
  if (SEPARABLE && SKIPS_ZEROS && has_nan(sums))
    fill_compactly(sums, [&](int y) {
      const auto tap = [&](int i, int j) { return filter[height - 1 - i] * filter[height + width - 1 - j]; };
      const Part* const plane = patch.plane(images, thread);
      return y < target.rows ? defining_sum(job, plane, patch.top + y, patch.pixel(thread), tap) : 0;
    });
  store_column(sums, target);
}
